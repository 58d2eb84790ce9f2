# Only other kernels call this one; ladder.pxd declares its interface.
