# Only other kernels call this one; _one_bit.pxd declares its interface.
