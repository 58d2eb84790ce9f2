"""The public function that designs a finite run."""

from typing import Any

from numpy.typing import ArrayLike

from .._finite.expected import proposed_weights
from .._finite.setting import NOMINAL_PARAMETERS, RUN_PARAMETERS
from . import runs
from .plans import Plan

_TUNABLE = ("intensities", "pz", "q", "alpha")


def plan_key(
    loss_db: ArrayLike,
    signals: ArrayLike,
    *,
    dark: ArrayLike = 0.0,
    misalignment: ArrayLike = 0.0,
    source: str = "laser",
    intensities: Any = None,
    probabilities: ArrayLike | None = None,
    pz: ArrayLike | None = None,
    q: ArrayLike | None = 0.0,
    alpha: ArrayLike | None = None,
    f: ArrayLike = 1.0,
    eps_sec: ArrayLike = 1e-10,
    eps_cor: ArrayLike = 1e-15,
    m: int = 1,
    distil: int = 1,
) -> Plan:
    """Design a BB84 run with a finite number of pulses, and return its plan and expected key.

    A setting that is None is optimised. Numbers broadcast, and the last axis of `intensities` and
    `probabilities` runs over the intensities. docs/finite-theory.md lists the assumptions.

    Parameters
    ----------
    loss_db, dark, misalignment
        The link, as in `link_rate`.
    signals
        The number of pulses, from 1e3 to 1e15. It is rounded to a whole number.
    source
        "laser" or "single-photon".
    intensities : sequence or int, optional
        A laser's two to five mean photon numbers, of which any may be None. An int asks for that
        many, all optimised. The default is three.
    probabilities : sequence, optional
        Of each intensity. They add to 1.
    pz
        The probability of the key basis, for Alice and for Bob.
    q
        The added noise. It is 0 unless it is given, or None.
    alpha
        The Rényi order, above 1 and below 2.
    f
        Error correction is expected to leak f times the Shannon limit.
    eps_sec, eps_cor
        The secrecy and correctness parameters, down to 1e-80.
    m, distil
        Only 1: blocks and distillation are outside the theorem.

    Returns
    -------
    Plan
        Where no setting gives a key, its length is 0 and its settings come nearest to one.

    Examples
    --------
    >>> plan = plan_key(20, 1e10, dark=1.2e-6, misalignment=0.01, f=1.16)
    >>> round(plan.length, -5), round(plan.pz, 2)
    (19700000, 0.98)
    """
    arguments = dict(locals())
    runs.refuse_blocks(arguments)
    columns = runs.setting_columns(arguments, [*NOMINAL_PARAMETERS, *RUN_PARAMETERS], _TUNABLE)
    shape, points = runs.points(columns)
    rows = [_planned(point) for point in points]
    given = {name: runs.gathered(shape, [row[name] for row in rows]) for name in rows[0]}
    return Plan(source=source, **given)


def _planned(point: dict[str, Any]) -> dict[str, Any]:
    run, link = runs.run_of(point), runs.link_of(point)
    if None in (*run, *run.intensities, *run.probabilities):
        from .._finite.tuning import tuned  # SciPy's optimisers are slow to import

        run = tuned(run, link)
    return runs.public_settings(run, proposed_weights(run, link)) | link._asdict()
