"""Users' files and tables in memory, as checked columns of numbers.

It knows nothing of QKD: its caller declares the columns. It may import `_base`.
"""

from .account import account
from .cells import read_option, read_word
from .columns import Column, Form, Hint, Reading, column_of
from .names import plain
from .numerals import parse_numeral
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
    "parse_numeral",
    "plain",
    "read_option",
    "read_table",
    "read_word",
]
