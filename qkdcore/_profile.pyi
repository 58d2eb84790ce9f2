# Only other kernels call this one; _profile.pxd declares its interface.
