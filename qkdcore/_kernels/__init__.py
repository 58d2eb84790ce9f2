"""Entropies of matrix blocks and of classical laws, and the representations behind the blocks.

Knows nothing of QKD. May import `_schur` and `_base`.
"""
