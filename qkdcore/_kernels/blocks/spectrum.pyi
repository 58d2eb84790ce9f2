# Only other kernels call this one; spectrum.pxd declares its interface.
