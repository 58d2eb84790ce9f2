from collections.abc import Mapping
from typing import Any

from .._base.arrays import Floats

PLACE: dict[str, int]

class Options:
    def __init__(
        self,
        intensities: int,
        laser: bool,
        passive: bool,
        cells: list[dict[str, Any]],
        groups: list[Any],
    ) -> None: ...

def packed(named: Mapping[str, Any]) -> Floats: ...
