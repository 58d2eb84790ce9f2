from collections.abc import Callable, Sequence

from .._base.arrays import Floats

class Ascent:
    def __init__(
        self,
        heights: Callable[[list[float]], Floats],
        start: Sequence[float],
        bounds: Sequence[tuple[float, float]],
        curvature: Sequence[float],
        nudge: float,
    ) -> None: ...
    @property
    def height(self) -> float: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def point(self) -> list[float]: ...
    def climb(self, tolerance: float, enough: float, most: int) -> None: ...
