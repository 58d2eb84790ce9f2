# Only other kernels call this one; spin_product.pxd declares its interface.
