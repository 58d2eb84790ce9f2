# Only other kernels call this one; block.pxd declares its interface.
