"""The public functions for BB84 over a lossy link."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import Floats, broadcast, row_of
from .._base.parallel import parallel_map
from .._base.results import Flag, Number
from .._base.tabular import Tabular
from .._link import batches
from .._link.lengths import Lengths, checked_lengths
from .._link.reach import farthest
from .._link.setting import (
    CHOSEN,
    LASER,
    MIN_MU,
    PARAMETERS,
    Link,
    check_detectors,
    check_finite_mu,
    check_loss,
    check_mu_of,
    check_source,
)
from .._link.tuning import placeholders
from .keywords import warn_of_bound

if TYPE_CHECKING:
    from .plans import Plan

__all__ = ["LinkRate", "link_rate", "reach"]

_NUMBERS = {name: each for name, each in PARAMETERS.items() if not each.kind.whole}


@dataclass(frozen=True)
class LinkRate(Tabular, Generic[Number, Flag]):
    """A link's key rate and its settings. Fields are Python scalars, or arrays for array arguments.

    Attributes
    ----------
    rate
        Secret bits per pulse. At fixed settings it is negative where there is no key. Where a
        search finds none it is 0.0, with the shortest blocks offered, no noise and mu = 0.5.
    log_rate
        Its natural logarithm, which never underflows; -inf where there is no key.
    has_key
        Whether the rate is positive, even where it is too small for a double.
    exact
        False where the rate is a lower bound.
    loss_db, mu, m, q, distil
        The settings, as given or as chosen. A single-photon source has mu = 1. The array of a
        setting that was one number is read-only.
    two_way
        Whether Bob must answer Alice, as he does where distil > 1.
    gain, qber
        The clicks per pulse sent, and the share of them that are wrong.
    clicks_per_second, secret_bits_per_second
        `gain` and `rate` times the clock, or None with no clock. The second is never negative.
    plan
        The finite run of ``reach(signals=...)``, and otherwise None.
    """

    rate: Number
    log_rate: Number
    has_key: Flag
    exact: Flag
    loss_db: Number
    mu: Number
    m: Number
    q: Number
    distil: Number
    two_way: Flag
    gain: Number
    qber: Number
    plan: Plan | None = None
    clicks_per_second: Number | None = None
    secret_bits_per_second: Number | None = None


def link_rate(
    loss_db: ArrayLike,
    *,
    dark: ArrayLike = 0.0,
    misalignment: ArrayLike = 0.0,
    source: str = "laser",
    mu: ArrayLike | None = None,
    m: int | Iterable[int] = 1,
    q: ArrayLike | None = 0.0,
    distil: int | Iterable[int] = 1,
    f: ArrayLike = 1.0,
    clock: ArrayLike | None = None,
    dead_time: ArrayLike = 0.0,
    afterpulse: ArrayLike = 0.0,
    method: str = "auto",
    workers: int = 1,
) -> LinkRate[Any, Any]:
    """Return the asymptotic secret bits per pulse of BB84 over a lossy link, with no sifting.

    A laser is taken to use decoy states. Numbers broadcast against each other, None asks for the
    best value, and several lengths ask for the best of them. See docs/assumptions.md.

    Parameters
    ----------
    loss_db : float or array
        The whole loss in dB, the detectors' efficiency included. `total_loss` adds it up.
    dark : float or array
        The probability per pulse of a click with no light, in all detectors together.
    misalignment : float or array
        The error rate of the light that arrives.
    source : {"laser", "single-photon"}
    mu : float or array, optional
        A laser's mean photon number.
    m : int or iterable of int
        Alice keeps one bit of each block of m, after the noise. This is one-way.
    q : float or array, or None
        The probability with which she flips each bit.
    distil : int or iterable of int
        The block length of advantage distillation, before the noise. This is two-way. It is an
        alternative to m: if both list 1 and other lengths, the better of the two is taken.
    f : float or array
        One-way error correction leaks f H(X|Y).
    clock : float or array, optional
        Pulses per second.
    dead_time : float or array
        The seconds for which a click blinds all detectors together. It needs `clock`.
    afterpulse : float or array
        Afterpulses for each click. They count as dark clicks.
    method : {"auto", "exact", "bound"}
        For m > 1, as in `key_rate`. Blocks are exact to m = 300 at least.
    workers : int
        Threads that share the points of an array; -1 is all cores.

    Examples
    --------
    >>> link = dict(dark=1.7e-6, misalignment=0.033, f=1.22)
    >>> round(link_rate(24, mu=0.48, **link).rate, 8)
    0.00044293
    >>> best = link_rate(47, q=None, m=range(1, 21), distil=range(1, 7), **link)
    >>> best.distil, best.two_way, round(best.mu, 2), f"{best.rate:.2e}"
    (2, True, 0.56, '1.57e-07')
    """
    arguments = dict(locals())
    if isinstance(loss_db, str):  # perhaps a protocol, or a transmittance such as "10%"
        check_loss("loss_db", loss_db)
    source, lengths, shape, columns = _checked(arguments)
    free = (mu is None and source == LASER) or q is None
    searched = free or checks.is_several(m) or checks.is_several(distil)
    bound, workers = method == "bound", checks.workers(workers)
    sure = None
    if searched:
        chosen, sure = batches.best_settings(source, columns, lengths, bound, workers)
        columns |= dict(zip(CHOSEN, chosen, strict=True))
    else:
        columns |= {name: _repeated(length, shape) for name, length in lengths.shortest.items()}
    fields = batches.fields_at(source, columns, bound, workers)
    if sure is not None:
        fields["rate"][~fields["has_key"]] = 0.0
        fields["exact"] &= fields["has_key"] | sure
    return _result(fields, shape, method, columns["clock"])


def reach(
    *,
    dark: ArrayLike,
    misalignment: ArrayLike = 0.0,
    source: str = "laser",
    mu: ArrayLike | None = None,
    m: int | Iterable[int] = 1,
    q: ArrayLike | None = 0.0,
    distil: int | Iterable[int] = 1,
    f: ArrayLike = 1.0,
    clock: ArrayLike | None = None,
    dead_time: ArrayLike = 0.0,
    afterpulse: ArrayLike = 0.0,
    method: str = "auto",
    workers: int = 1,
    signals: ArrayLike | None = None,
    intensities: Any = None,
    probabilities: ArrayLike | None = None,
    pz: ArrayLike | None = None,
    alpha: ArrayLike | None = None,
    eps_sec: ArrayLike | None = None,
    eps_cor: ArrayLike | None = None,
    receiver: str = "active",
    pz_bob: ArrayLike | None = "same",
    mismatch: ArrayLike = 0.0,
    dark_max: ArrayLike | None = None,
    intensity_tolerance: ArrayLike = 0.0,
    intensity_offset: ArrayLike = 0.0,
    states: int = 4,
    probabilities_x: ArrayLike | None = "same",
    sample_z: Any = 0.0,
    sample_x: Any = 1.0,
    key_from: Any = "all",
    count_mismatched: bool = False,
    key_clicks: ArrayLike | None = None,
) -> LinkRate[Any, Any]:
    """Return a link at the highest loss that gives a key, with the settings that get there.

    The arguments are those of `link_rate`. The result's `loss_db` is within 1e-6 dB of the limit,
    so its rate is nearly 0. If no loss gives a key, `has_key` is False and `loss_db` is 0.

    Parameters
    ----------
    signals : float or array, optional
        The number of pulses of a finite run. The result is then within 0.01 dB of the last
        expected bit. Its `plan` holds the run, and its `mu`, `gain` and `qber` are those of the
        intensity with most key clicks.
    intensities, ..., key_clicks
        For a finite run, as in `plan_key`. `key_clicks` takes the place of `signals`.

    Raises
    ------
    ValueError
        If there is a key at every loss, as for the asymptotic rate with no dark clicks.

    Examples
    --------
    >>> link = dict(dark=1.7e-6, misalignment=0.033, f=1.22)
    >>> round(reach(**link).loss_db, 2), round(reach(distil=4, **link).loss_db, 2)
    (44.64, 49.78)
    """
    arguments = dict(locals())
    is_finite = signals is not None or key_clicks is not None
    # A finite run's f may be a word, which its plan checks.
    source, lengths, shape, columns = _checked(arguments | {"f": 1.0} if is_finite else arguments)
    bound, workers = method == "bound", checks.workers(workers)
    run = _given_for_a_run(arguments)
    if is_finite:
        return _finite_reach(arguments, run)
    for name in run:
        raise ValueError(f"{name} is a setting of a finite run, so it needs signals")

    def settings_at(index: int) -> tuple[Link, bool]:
        link = Link(source, **row_of(columns, _NUMBERS, index))
        found, exact = farthest(link, lengths, bound)
        return found or link._replace(**placeholders(link.mu, link.q, lengths)), exact

    found = parallel_map(settings_at, range(math.prod(shape)), workers)
    columns = {name: np.array([getattr(x, name) for x, _ in found], float) for name in PARAMETERS}
    fields = batches.fields_at(source, columns, bound, workers)
    fields["rate"][~fields["has_key"]] = 0.0
    fields["exact"] &= np.array([exact for _, exact in found], bool)
    return _result(fields, shape, method, columns["clock"])


def _given_for_a_run(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `reach` that `link_rate` lacks, but not those at their defaults."""
    defaults, shared = reach.__kwdefaults__ or {}, link_rate.__kwdefaults__ or {}
    return {
        name: value
        for name, value in arguments.items()
        if name not in shared
        and value is not defaults[name]
        and (checks.is_several(value) or value != defaults[name])
    }


def _finite_reach(arguments: Mapping[str, Any], run: dict[str, Any]) -> LinkRate[Any, Any]:
    from .finite_reach import farthest_plan, main_intensity

    source = check_source(arguments["source"])
    check_finite_mu(source, arguments["mu"])
    link = {name: arguments[name] for name in PARAMETERS.keys() - {"loss_db", "mu"}}
    plan = farthest_plan(source=source, **{"signals": None, **link, **run})
    numbers = {name: getattr(plan, name) for name in PARAMETERS.keys() - {"mu", "f"}}
    shape, columns = broadcast(
        numbers | {"mu": np.maximum(main_intensity(plan), MIN_MU)}, PARAMETERS
    )
    columns.setdefault("clock", _repeated(math.nan, shape))
    fields = batches.fields_at(source, columns, bound=False, workers=1)
    fields["rate"], fields["has_key"] = np.ravel(plan.rate), np.ravel(plan.has_key)
    with np.errstate(divide="ignore"):
        fields["log_rate"] = np.log(fields["rate"])
    if plan.clock is not None:
        fields["clicks_per_second"] = np.ravel(plan.clicks_per_second)
    return _result(fields, shape, "auto", columns["clock"], plan)


def _repeated(value: float, shape: tuple[int, ...]) -> Floats:
    return np.ndarray(math.prod(shape), np.float64, np.array([value], np.float64), strides=(0,))


def _one_or_all(column: Floats) -> Any:
    return column.item(0) if len(column) and not column.strides[0] else column


def _checked(
    arguments: Mapping[str, Any],
) -> tuple[str, Lengths, tuple[int, ...], dict[str, Floats]]:
    """Return the source, the lengths, the shape and flat columns, with NaN for what is free."""
    source, q = check_source(arguments["source"]), arguments["q"]
    checks.method(arguments["method"])
    shape, columns = broadcast({**arguments, "q": 0.0 if q is None else q}, _NUMBERS)
    if q is None:
        columns["q"] = _repeated(math.nan, shape)
    if source != LASER and "mu" in columns:
        for mu in columns["mu"][columns["mu"] != 1][:1].tolist():
            check_mu_of(source, mu)
    if source != LASER:
        columns["mu"] = _repeated(1.0, shape)
    for name in _NUMBERS.keys() - columns:
        columns[name] = _repeated(math.nan, shape)
    check_detectors({name: _one_or_all(column) for name, column in columns.items()})
    return source, checked_lengths(arguments["m"], arguments["distil"]), shape, columns


def _result(
    fields: dict[str, Any],
    shape: tuple[int, ...],
    method: str,
    clock: Floats,
    plan: Plan | None = None,
) -> LinkRate[Any, Any]:
    if not fields["exact"].all():
        if method == "exact":
            raise ValueError(
                "m is past the exact limit: with an error rate this near 0.5 only m up to 300 is "
                "sure to be exact; method='bound' or method='auto' gives a rigorous lower bound"
            )
        warn_of_bound(method, stacklevel=3)
    if len(clock) and not math.isnan(clock[0]):
        fields.setdefault("clicks_per_second", fields["gain"] * clock)
        fields["secret_bits_per_second"] = np.maximum(fields["rate"], 0.0) * clock
    shaped = {name: x.reshape(shape) if shape else x.item() for name, x in fields.items()}
    return LinkRate(**shaped, plan=plan)
