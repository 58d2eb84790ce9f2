from collections.abc import Mapping

from .._base.arrays import Floats

class Rows:
    def __init__(self, source: str, columns: Mapping[str, Floats | float]) -> None: ...
