# Only other kernels call this one; _eve.pxd declares its interface.
