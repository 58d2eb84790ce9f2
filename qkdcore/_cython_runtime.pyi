# Cython generates this module, which the kernels share. See setup.py.
