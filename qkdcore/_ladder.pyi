# Only other kernels call this one; _ladder.pxd declares its interface.
