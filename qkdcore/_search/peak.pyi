# Only other kernels call this one; peak.pxd declares its interface.
