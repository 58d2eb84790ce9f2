# Only other kernels call this one; ladder_product.pxd declares its interface.
