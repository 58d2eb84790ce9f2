# Only other kernels call this one; _entropy.pxd declares its interface.
