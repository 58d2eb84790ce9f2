"""Users' files and tables in memory, as checked columns of numbers.

It knows nothing of QKD: its caller declares the columns. It may import `_base`.
"""

from .account import account
from .cells import read_option
from .columns import Column, Form, Hint, Reading, column_of
from .names import plain
from .read import read_table
from .table import Table

__all__ = [
    "Column",
    "Form",
    "Hint",
    "Reading",
    "Table",
    "account",
    "column_of",
    "plain",
    "read_option",
    "read_table",
]
