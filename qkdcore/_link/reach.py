"""The highest loss at which a link gives a key."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from .._base.results import ConvergenceError
from .._search.root import first_root
from . import rate
from .lengths import Lengths
from .setting import MAX_LOSS_DB, TOLERANCE, Link
from .tuning import tune, tune_length

# The reach is given this far short of the root, so that its key outlasts the rates' errors.
_BACK_OFF_DB = 1e-8
_SETTLED_DB = 1e-7  # after a step this short, the next would be about its square
_FIRST_STEP_DB = 2.0
_MAX_TURNS = 200  # about six are usual


class _AtALoss(Protocol):
    @property
    def loss_db(self) -> Any: ...


_Point = TypeVar("_Point", bound=_AtALoss)


class UnlimitedReach(ValueError):
    """There is a key at every loss."""


def last_key(margin: Callable[[float], float], start: float, tolerance: float) -> float:
    """Return the loss at which a margin that is positive at `start` reaches 0."""
    root = first_root(margin, start, MAX_LOSS_DB, start, _FIRST_STEP_DB, tolerance)
    if root == math.inf:
        raise UnlimitedReach(
            f"there is a key at every loss up to {MAX_LOSS_DB:g} dB: only dark clicks end a link's "
            "key, so dark must be above 0, as in 1e-6 per pulse"
        )
    return max(root, start)


def push_out(
    found: _Point,
    to_root: Callable[[_Point], _Point],
    retuned: Callable[[_Point, float], _Point | None],
    settled_db: float,
) -> _Point:
    """Alternate between the reach of some settings, and the settings with most margin there.

    `found` has a key. `to_root` moves a point out to where its settings lose the key. `retuned`
    takes that point and the dB that it moved, and returns better settings there, or None.
    The loss rises in each turn, and converges quadratically.
    """
    for _ in range(_MAX_TURNS):
        further = to_root(found)
        step_db = further.loss_db - found.loss_db
        if step_db < settled_db or (better := retuned(further, step_db)) is None:
            return further
        found = better
    raise ConvergenceError(f"the reach did not settle, at {found.loss_db:g} dB")


def _to_root(bound: bool, link: Link) -> Link:
    loss = last_key(partial(rate.margin, link, bound, TOLERANCE), link.loss_db, TOLERANCE)
    return link._replace(loss_db=loss)


def _retuned(free: Link, bound: bool, link: Link, step_db: float) -> Link | None:
    near = (
        link if step_db < _FIRST_STEP_DB else None
    )  # after a long way, another hill may be higher
    tuned = tune(link._replace(mu=free.mu, q=free.q), bound, by_margin=True, near=near)
    return None if tuned.log_rate == -math.inf else tuned.link


def farthest(link: Link, lengths: Lengths, bound: bool) -> tuple[Link | None, bool]:
    """Return the settings and the loss of the reach, or None; and whether that is exact."""
    best, exact = None, True
    to_root, retuned = partial(_to_root, bound), partial(_retuned, link, bound)
    for name, candidates in lengths.families():
        done: set[int] = set()
        while len(done) < len(candidates):
            start = link._replace(loss_db=0.0 if best is None else best.loss_db)
            tuned = tune_length(start, name, candidates, bound, by_margin=True)
            exact &= tuned.exact
            if tuned.log_rate == -math.inf or getattr(tuned.link, name) in done:
                break
            done.add(getattr(tuned.link, name))
            best = push_out(tuned.link, to_root, retuned, _SETTLED_DB)
    return best and best._replace(loss_db=max(best.loss_db - _BACK_OFF_DB, 0.0)), exact
