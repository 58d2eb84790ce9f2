# Only other kernels call this one; one_bit_noise.pxd declares its interface.
