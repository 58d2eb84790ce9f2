# Only other kernels call this one; two_spins.pxd declares its interface.
