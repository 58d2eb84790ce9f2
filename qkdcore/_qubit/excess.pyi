# Only other kernels call this one; excess.pxd declares its interface.
