# Only other kernels call this one; attacks.pxd declares its interface.
