"""The limit on the work of one proof.

Work is counted, not timed, so that what is proved does not depend on the machine's speed. The unit
is about a second: every cost in this folder was fitted to CPU time on one core of an AMD EPYC.
"""

from collections.abc import Callable
from dataclasses import dataclass

LIMIT = 30.0  # the half minute that `certify` promises


@dataclass
class Work:
    """What a proof may still spend. Steps that could be long look at `left` first."""

    left: float = LIMIT
    progress: Callable[[], object] | None = None

    def spend(self, cost: float) -> None:
        self.left -= cost
        self.report()

    def report(self) -> None:
        """Show that the proof goes on. A long step that was paid for at its start calls this."""
        if self.progress is not None:
            self.progress()
