# Only other kernels call this one; short_blocks.pxd declares its interface.
