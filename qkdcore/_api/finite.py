"""The public names for finite keys."""

from .key_lengths import KeyLength, key_length
from .planning import plan_key
from .plans import Plan

__all__ = ["KeyLength", "Plan", "key_length", "plan_key"]
