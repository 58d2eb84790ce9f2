"""Scans: many key rates, from a grid or a table, into columns or a CSV file that can be resumed."""

from .api import scan

__all__ = ["scan"]
