# Only other kernels call this one; eve.pxd declares its interface.
