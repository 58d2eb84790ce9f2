"""The public function that turns a run's counts into a key length, and its result."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from .._base.tabular import NO_COLUMN, Tabular
from . import counted_runs
from .counted_settings import AS_PLANNED
from .planning import Numbers
from .plans import Plan, shown_fields


@dataclass(frozen=True, repr=False)
class KeyLength(Tabular):
    """The secret key that a run may keep. Fields are Python values, or arrays for several runs.

    The terms are in bits. But for a bound on the rounding errors, `balance` is
    ``score - attacks - leak - verification - amplification - union_bound - permutation + 1``.
    The run's settings and counts are fields too, under the names of their keywords.

    Attributes
    ----------
    length, has_key
        The balance rounded down, or 0; and whether that is positive.
    reason
        Why there is no key, which may be that the counts do not fit the settings. Else empty.
    raw_bits, key_from
        How many sifted bits make the raw key, and a truth value for each intensity whose bits are
        among them. The length holds only if all of these bits go into the hash.
    error_rate
        That of the tests at those intensities: in Z if it is sampled, and otherwise in X.
    score
        The counts times their weights.
    attacks
        N log2(M)/γ: the part of the score that Eve's best attack explains. N is `charged_signals`,
        which is above `signals` in a run that stopped early.
    leak, verification, amplification
        What error correction, its check by a hash, and privacy amplification cost.
    union_bound, plans
        What it cost to choose among so many plans and numbers of pulses: 0 and 1 if both were
        fixed beforehand.
    permutation
        What the proof for blocks and distillation costs, and otherwise 0.
    proved
        Whether a positive length was proved in ball arithmetic. False unless that was asked for.
    estimate
        True if the counts were means. Such a length is no key.
    eps_sec, eps_cor
        The key fails with a probability of at most their sum.
    """

    length: Any
    has_key: Any
    reason: Any
    balance: Any
    score: Any
    attacks: Any
    leak: Any
    verification: Any
    amplification: Any
    union_bound: Any
    plans: Any
    proved: Any
    source: str
    signals: Any
    intensities: Any
    probabilities: Any
    pz: Any
    q: Any
    alpha: Any
    eps_sec: Any
    eps_cor: Any
    key: Any
    test: Any
    errors: Any
    weights: Any = field(repr=False, metadata=NO_COLUMN)
    raw_bits: Any = None
    error_rate: Any = None
    key_from: Any = None
    permutation: Any = 0.0
    charged_signals: Any = field(default=None, repr=False)
    estimate: Any = False
    stopped_early: Any = False
    receiver: str = "active"
    pz_bob: Any = "same"
    mismatch: Any = 0.0
    dark_max: Any = 0.0
    intensity_tolerance: Any = 0.0
    intensity_offset: Any = 0.0
    states: int = 4
    probabilities_x: Any = "same"
    sample_z: Any = 0.0
    sample_x: Any = 1.0
    count_mismatched: bool = False
    m: Any = 1
    distil: Any = 1
    z_test: Any = None
    z_errors: Any = None
    x_key: Any = None
    both: Any = None
    z_plus: Any = None
    z_minus: Any = None
    x_in_z: Any = None
    tangents: Any = field(default=None, repr=False, metadata=NO_COLUMN)

    def __post_init__(self) -> None:
        if self.raw_bits is None:  # as in a result of version 0.2.0
            vars(self).update(counted_runs.basic_summary(vars(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return shown_fields(self)


def key_length(
    *,
    key: ArrayLike,
    test: ArrayLike,
    errors: ArrayLike,
    leak: ArrayLike,
    plan: Plan | None = None,
    signals: Numbers = None,
    intensities: Numbers = None,
    probabilities: Numbers = None,
    pz: Numbers = None,
    source: str | None = None,
    q: Numbers = None,
    alpha: Numbers = None,
    eps_sec: Numbers = None,
    eps_cor: Numbers = None,
    m: int = AS_PLANNED,
    distil: int = AS_PLANNED,
    certify: bool = False,
    z_test: Numbers = None,
    z_errors: Numbers = None,
    x_key: Numbers = None,
    both: Numbers = None,
    z_plus: Numbers = None,
    z_minus: Numbers = None,
    x_in_z: Numbers = None,
    receiver: str | None = None,
    pz_bob: Numbers = None,
    mismatch: Numbers = None,
    dark_max: Numbers = None,
    intensity_tolerance: Numbers = None,
    intensity_offset: Numbers = None,
    states: int | None = None,
    probabilities_x: Numbers = None,
    sample_z: Numbers = None,
    sample_x: Numbers = None,
    key_from: Any = None,
    count_mismatched: bool | None = None,
    stopped_early: bool = False,
    key_error_rate: Numbers = None,
    estimate: bool = False,
) -> KeyLength:
    """Return the length of the secret key that a finished BB84 run may keep.

    Give either the plan that was fixed before the run, or the run's settings. Decide which
    beforehand: to try both, or several plans, and keep the longest key is not secure.
    All `raw_bits` of the result must go into the hash; by default these are the Z-Z detections of
    every intensity. docs/assumptions.md says what else the key rests on.

    Parameters
    ----------
    key, test, errors
        The Z-Z detections that are not published, the X-X detections that are, and the wrong ones
        among those. The last axis runs over the intensities, and any others over runs. A
        single-photon source may give plain numbers.
    z_test, z_errors, x_key
        With sampling: the published Z-Z detections, the wrong ones among those, and the X-X
        detections that are not published.
    both
        The pulses at which both arms of a passive receiver clicked.
    z_plus, z_minus, x_in_z
        Where Alice chose Z and Bob got + or -, and where she chose X and he measured Z. Three
        states need the first two, and `count_mismatched` all three.
    leak
        The most bits that error correction could publish in the whole run, fixed from public data
        before it began. The hash that verifies it is charged separately.
    plan
        From `plan_key` or `Plan.load`. Settings given beside it must agree with it. Blocks and
        distillation need a plan.
    signals, intensities, probabilities, pz, source, q, eps_sec, eps_cor
        As in `plan_key`, with its defaults, but as the run had them: none is optimised. So are
        the settings from `receiver` to `count_mismatched`.
    alpha
        Without a plan it is chosen from the counts, at a price. Give it only if it was fixed
        before the run.
    stopped_early
        `signals` is the number of pulses sent until a stopping rule ended the run. A plan with
        `key_clicks` implies this.
    key_error_rate
        The raw key's own error rate, if it is far below that of the tests in X. It serves only to
        check that the leak is plausible.
    estimate
        Take counts that are means, as from a simulation, and mark the result as no real key.
    certify
        Also prove the length in ball arithmetic. Needs the ``certify`` extra.

    Warns
    -----
    UserWarning
        If the leak is unusually small for the tests' error rate. A far smaller one gets no key.

    Examples
    --------
    >>> result = key_length(
    ...     key=[283_300, 24_390, 10], test=[3_497, 301, 0], errors=[36, 4, 0], leak=29_300,
    ...     signals=1e8, intensities=[0.5, 0.15, 0], probabilities=[0.7, 0.2, 0.1], pz=0.9,
    ... )
    >>> round(result.length, -3), result.raw_bits
    (95000, 307700)
    """
    fields, doubts = counted_runs.lengths(locals())
    if doubts:
        warnings.warn(doubts[0], stacklevel=2)
    return KeyLength(**fields)
