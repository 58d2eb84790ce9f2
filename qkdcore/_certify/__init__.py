"""Proofs that a key rate is positive. docs/proofs.md proves the inequalities used here.

Nothing in this folder uses the fast engine. Floating point chooses what to compute (step sizes,
blocks, trial bases); every bound is then established in ball arithmetic, or, for large matrices,
in doubles with bounds on their rounding. `tests/certify/mutate.py` lists the error terms.
"""

from .certificate import Certificate, certify

__all__ = ["Certificate", "certify"]
