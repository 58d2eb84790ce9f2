"""What the points of a scan are, and what is computed at each.

Joins `_tables`, `_scan` and `_api`, and may import them and all that lies below.
"""

from .api import scan

__all__ = ["scan"]
