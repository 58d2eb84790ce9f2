"""Many points, in order, resumably, on any executor, into columns or a CSV file.

It knows nothing of what a point computes: its caller declares a `Space` and supplies a `Task`.
It may import `_base`.
"""

from .csv_format import cell_text
from .grid import Grid
from .plan import Batch, PointSource, Task
from .run import Run, check_output
from .space import Choice, Points, Searches, Space

__all__ = [
    "Batch",
    "Choice",
    "Grid",
    "PointSource",
    "Points",
    "Run",
    "Searches",
    "Space",
    "Task",
    "cell_text",
    "check_output",
]
