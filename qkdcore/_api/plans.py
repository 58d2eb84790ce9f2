"""A plan: the settings and weights that are fixed before a run, and the key that they promise."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .._base.tabular import NO_COLUMN, Tabular
from .._finite.classes import CLASSES, COUNTS, by_count
from .._finite.expected import expected
from .._finite.length import Weighting
from .._finite.setting import Nominal, Run
from . import plan_file, run_settings, runs
from .plan_weights import public_weights, weight_columns, weighting_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Tabular):
    """A run's design. Fields are Python numbers and tuples, or arrays for array arguments.

    `plan_key` makes one, and each of its keywords is a field. However a plan is made, loaded or
    changed, its settings are checked and its expectations are computed again. Any weights are
    secure if they are fixed before the run.

    Attributes
    ----------
    length, spread
        The key in bits at the expected counts, or 0, and its standard deviation from run to run.
    has_key, rate
        Whether `length` is positive, and `length` per pulse.
    balance
        The length before it is rounded; negative where there is no key.
    raw_bits, error_rate
        The expected size of the raw key, and its error rate before any preprocessing.
    clicks_per_second, secret_bits_per_second
        None without a `clock`.
    signals
        The number of pulses. With `key_clicks` it is their expected number.
    intensities, probabilities
        None for a single-photon source.
    loss_db, dark, misalignment, f, clock, dead_time, afterpulse, profile
        The link that is expected. Security does not depend on these. A link that varies has a
        `profile`, with a row (pulses, loss_db, dark) for each step.
    weights, tangents
        The bits that one count adds to the score, with a row for each class and a column for each
        intensity, and where the bound's tangents lie. docs/finite-keys.md lists the classes.
    expected_key, expected_test, expected_errors, expected_leak
        The means of what `key_length` takes. `expected_counts` gives all of them.
    """

    length: Any = field(init=False)
    spread: Any = field(init=False)
    source: str
    signals: Any
    intensities: Any
    probabilities: Any
    pz: Any
    q: Any
    alpha: Any
    eps_sec: Any
    eps_cor: Any
    loss_db: Any
    dark: Any
    misalignment: Any
    f: Any
    weights: Any = field(repr=False, metadata=NO_COLUMN)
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
    key_from: Any = "all"
    count_mismatched: bool = False
    key_clicks: Any = None
    m: Any = 1
    distil: Any = 1
    clock: Any = None
    dead_time: Any = 0.0
    afterpulse: Any = 0.0
    profile: Any = field(default=None, repr=False, metadata=NO_COLUMN)
    tangents: Any = field(default=None, repr=False, metadata=NO_COLUMN)
    has_key: Any = field(init=False, repr=False)
    rate: Any = field(init=False, repr=False)
    balance: Any = field(init=False, repr=False)
    raw_bits: Any = field(init=False, repr=False)
    error_rate: Any = field(init=False, repr=False)
    clicks_per_second: Any = field(init=False, repr=False)
    secret_bits_per_second: Any = field(init=False, repr=False)
    expected_key: Any = field(init=False, repr=False)
    expected_test: Any = field(init=False, repr=False)
    expected_errors: Any = field(init=False, repr=False)
    expected_leak: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        shape, found = described(self)
        weights = public_weights([(run, weighting) for run, weighting, _ in found])
        rows = [
            _fields_at(*each, bool(shape)) | own for each, own in zip(found, weights, strict=True)
        ]
        vars(self).update(run_settings.gathered_fields(shape, rows))

    def __repr__(self) -> str:
        return shown_fields(self)

    def _given(self) -> dict[str, Any]:
        """Return the fields from which the others follow, as plain numbers and lists."""
        names = (each.name for each in fields(self) if each.init)
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __eq__(self, other: object) -> bool:
        return self._given() == other._given() if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(np.ravel(self.weights).tolist()))

    def __getstate__(self) -> dict[str, Any]:
        return self._given()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def at(self, *index: int) -> Self:
        """Return one plan out of an array of them."""
        if len(index) != np.ndim(self.length):
            raise IndexError(f"plans of the shape {np.shape(self.length)} have no index {index}")
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return type(self)(**run_settings.at_index(given, index))

    @property
    def used(self) -> Any:
        """Which steps of the `profile` the run uses, or None if there is no profile."""
        return None if self.profile is None else np.array([step[0] > 0 for step in self.profile])

    def expected_counts(self, *, whole: bool = True) -> dict[str, Any]:
        """Return the counts and the leak that the link should give, as `key_length` takes them.

        With ``whole=False`` they are the means, which are not rounded.
        """
        means = np.asarray(vars(self)["_means"])
        counts = np.rint(means).astype(np.int64) if whole else means
        named = by_count(CLASSES, np.moveaxis(counts, -2, 0))
        counted = np.any(np.reshape(vars(self)["_counted"], (-1, len(COUNTS))), axis=0)
        found = {name: named[name] for name, wanted in zip(COUNTS, counted, strict=True) if wanted}
        found["leak"] = (
            np.ceil(self.expected_leak).astype(np.int64) if whole else self.expected_leak
        )
        return {n: x if np.ndim(self.length) else np.asarray(x).tolist() for n, x in found.items()}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> str | None:
        """Write the plan as JSON. The file is replaced whole or not at all.

        A different plan in that file is first copied to another, whose name is returned. A file
        that holds anything but a plan raises `FileExistsError`. With `overwrite`, any file is
        replaced and no copy is kept.
        """
        return plan_file.write(path, self._given(), overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a plan that `save` wrote, in this or an earlier version."""
        return plan_file.read(path, cls)


def described(plan: Plan) -> tuple[tuple[int, ...], list[tuple[Run, Weighting, Nominal]]]:
    """Check a plan's fields, and return its shape and its points."""
    columns = run_settings.setting_columns(vars(plan), run_settings.SETTINGS)
    columns["profile"] = runs.Column((), [run_settings.checked_profile(plan.profile)])
    shape, points = runs.points(columns | weight_columns(plan.weights, plan.tangents))
    return shape, [
        (run := run_settings.run_of(each), weighting_of(each, run), run_settings.link_of(each))
        for each in points
    ]


def shown_fields(result: Any) -> str:
    """Return a result's repr, without the fields that have their defaults."""
    shown = (
        f"{each.name}={value!r}"
        for each in fields(result)
        if each.repr and not plan_file.is_default(value := getattr(result, each.name), each.default)
    )
    return f"{type(result).__name__}({', '.join(shown)})"


def _fields_at(run: Run, weighting: Weighting, link: Nominal, in_array: bool) -> dict[str, Any]:
    run = run._replace(signals=round(run.signals))
    found = expected(run, link, weighting)
    run, terms, classes = run._replace(signals=found.signals), found.terms, run.classes
    means = np.zeros((len(CLASSES), len(run.intensities)))
    means[[CLASSES.index(each) for each in classes]] = found.counts
    counts, rate = by_count(classes, found.counts), terms.length / run.signals
    return {
        **run_settings.public_settings(run, in_array),
        **link._asdict(),
        "length": terms.length,
        "spread": found.spread,
        "has_key": terms.length > 0,
        "rate": rate,
        "balance": terms.balance,
        "raw_bits": run.raw_bits(found.counts),
        "error_rate": found.error_rate,
        "clicks_per_second": link.clock and link.clock * found.gain,
        "secret_bits_per_second": link.clock and link.clock * rate,
        **{f"expected_{name}": tuple(counts[name].tolist()) for name in ("key", "test", "errors")},
        "expected_leak": terms.leak,
        "_means": means,
        "_counted": [name in counts for name in COUNTS],
    }
