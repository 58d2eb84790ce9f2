# Only other kernels call this one; lattice.pxd declares its interface.
