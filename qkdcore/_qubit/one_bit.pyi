# Only other kernels call this one; one_bit.pxd declares its interface.
