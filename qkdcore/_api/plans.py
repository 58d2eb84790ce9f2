"""A plan: the settings and weights that are fixed before a run, and the key that they promise."""

import os
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .._finite.expected import expected
from .._finite.setting import NOMINAL_PARAMETERS, RUN_PARAMETERS
from .._link.setting import check_source
from . import plan_file, runs


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """A run's design. Fields are Python numbers and tuples, or arrays for array arguments.

    `plan_key` makes one. However a plan is made, loaded or changed, its settings are checked and
    its expectations are computed again. Any weights are secure if they are fixed before the run.

    Attributes
    ----------
    length, spread
        The key in bits at the expected counts, or 0, and its standard deviation from run to run.
    has_key, rate
        Whether `length` is positive, and `length` per pulse.
    balance
        The length before it is rounded; negative where there is no key.
    source, signals, intensities, probabilities, pz, q, alpha, eps_sec, eps_cor
        The run's settings. A single-photon source has None for the two lists.
    loss_db, dark, misalignment, f
        The link that is expected. Security does not depend on these.
    weights
        The bits that one count adds to the score: a row each for key clicks, right tests and wrong
        tests, and a column for each intensity.
    expected_key, expected_test, expected_errors, expected_leak
        The means of what `key_length` takes.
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
    weights: Any = field(repr=False)
    has_key: Any = field(init=False, repr=False)
    rate: Any = field(init=False, repr=False)
    balance: Any = field(init=False, repr=False)
    expected_key: Any = field(init=False, repr=False)
    expected_test: Any = field(init=False, repr=False)
    expected_errors: Any = field(init=False, repr=False)
    expected_leak: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        columns = runs.setting_columns(vars(self), [*RUN_PARAMETERS, *NOMINAL_PARAMETERS])
        shape, points = runs.points(columns | {"weights": runs.weight_column(self.weights)})
        rows = [_fields_at(point) for point in points]
        object.__setattr__(self, "source", check_source(self.source))
        for name in rows[0]:
            object.__setattr__(self, name, runs.gathered(shape, [row[name] for row in rows]))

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
        arrays = (
            {name: value[index] for name, value in given.items() if np.ndim(value)} if index else {}
        )
        return type(self)(**given | arrays)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON. The file is replaced whole or not at all."""
        plan_file.write(path, self._given())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a plan that `save` wrote, in this or an earlier version."""
        return plan_file.read(path, cls)


def _fields_at(point: dict[str, Any]) -> dict[str, Any]:
    run, link = runs.run_of(point), runs.link_of(point)
    run = run._replace(signals=round(run.signals))
    weights = runs.weights_of(point, run)
    counts, terms, spread = expected(run, link, weights)
    key, right, wrong = counts.reshape(3, -1)
    return {
        **runs.public_settings(run, weights),
        **link._asdict(),
        "length": terms.length,
        "spread": spread,
        "has_key": terms.length > 0,
        "rate": terms.length / run.signals,
        "balance": terms.balance,
        "expected_key": tuple(key.tolist()),
        "expected_test": tuple((right + wrong).tolist()),
        "expected_errors": tuple(wrong.tolist()),
        "expected_leak": terms.leak,
    }
