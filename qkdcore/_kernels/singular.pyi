# Only other kernels call this one; singular.pxd declares its interface.
