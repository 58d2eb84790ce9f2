# Only other kernels call this one; interior_point.pxd declares its interface.
