"""Proofs that a key rate is positive. docs/records.md proves the inequalities used here.

Nothing in this folder uses the fast engine. Floating point only chooses what to compute (step
sizes, blocks, trial bases); every bound is then established in ball arithmetic.
"""

from .certificate import Certificate, certify

__all__ = ["Certificate", "certify"]
