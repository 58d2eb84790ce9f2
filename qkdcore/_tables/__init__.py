"""Users' files and tables in memory, as checked columns of numbers.

It knows nothing of QKD: its caller declares the columns. It may import `_base`.
"""

from .columns import Column, Form, Hint, Reading, column_of
from .names import plain
from .read import read_table
from .table import Table

__all__ = ["Column", "Form", "Hint", "Reading", "Table", "column_of", "plain", "read_table"]
