# Only other kernels call this one; _spectrum.pxd declares its interface.
