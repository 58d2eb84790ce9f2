from typing import Any

from .._base.arrays import Floats
from .attacks import Options

class Channel:
    def __init__(
        self,
        steps: Floats,
        *,
        misalignment: float,
        afterpulse: float,
        held_off: float,
        dark_max: float,
        signals: float,
        key_clicks: float,
        signal_limits: tuple[float, float],
    ) -> None: ...

def frequencies(options: Options, settings: Floats, channel: Channel) -> dict[str, Any]: ...
