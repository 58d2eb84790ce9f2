# Only other kernels call this one; _block.pxd declares its interface.
