"""The qubit model: the terms of the key rate at one valid setting, and the best preprocessing.

Knows nothing of how users write their input. May import the kernels, `_search` and `_base`.
"""
