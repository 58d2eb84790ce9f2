"""Roots and maxima of functions of an error rate, an added noise or a block length.

Knows nothing of protocols. May import `_base`.
"""
