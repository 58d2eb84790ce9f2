# Only other kernels call this one; spin_block.pxd declares its interface.
