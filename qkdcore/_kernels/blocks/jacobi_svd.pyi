# Only other kernels call this one; jacobi_svd.pxd declares its interface.
