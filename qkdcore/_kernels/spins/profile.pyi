# Only other kernels call this one; profile.pxd declares its interface.
