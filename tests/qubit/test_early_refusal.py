"""A size past a limit is refused before any point is computed, wherever it stands in an array."""

import numpy as np
import pytest

import qkdcore
from qkdcore._qubit import batches, best_rate, threshold

LONG = [2000] * 4 + [2001]
CASES = [
    ("bb84", {"m": LONG, "q": 0.1, "correlation": 0.01}, "at most 2000"),
    ("bb84", {"m": 2001, "q": 0.1, "correlation": [0, 0, 0.01]}, "at most 2000"),
    ("bb84", {"m": 2001, "q": [0, 0.1], "correlation": 0.01}, "at most 2000"),
    ("bb84", {"m": 3001, "m2": 2, "q": 0.1, "q2": [0, 0.1]}, "at most 3000"),
    ("six-state", {"m": [5, 301], "q": 0.1, "correlation": 0.01}, "at most 300"),
    ("bb84", {"m": 3, "m2": [2, 11], "q": 0.1, "q2": 0.1, "method": "exact"}, "up to m2=10"),
    ("six-state", {"m": 301, "q": 0.1, "px": 0.1, "py": [0.1, 0.11], "method": "exact"}, "m=300"),
]


@pytest.fixture(autouse=True)
def _no_work(monkeypatch):
    def work(*_):
        pytest.fail("the work began")

    for module in (batches, best_rate):
        monkeypatch.setattr(module, "parallel_map", work)
    monkeypatch.setattr(threshold, "margin", work)


@pytest.mark.parametrize(("protocol", "keywords", "message"), CASES)
@pytest.mark.parametrize("name", ["key_rate", "entropies", "best_key_rate", "threshold"])
def test_every_function_refuses_first(name, protocol, keywords, message):
    p = () if name == "threshold" else (0.12,)
    with pytest.raises(ValueError, match=message):
        getattr(qkdcore, name)(protocol, *p, **keywords)


def test_a_search_over_the_correlation_refuses_first():
    with pytest.raises(ValueError, match="at most 2000"):
        qkdcore.best_threshold("bb84", m=LONG, correlation=None)
    with pytest.raises(ValueError, match="at most 2000"):
        qkdcore.best_key_rate("bb84", 0.12, m=LONG, q=[0, 0.1], correlation=None)


def test_the_limit_of_full_noise_is_refused_first_too():
    with pytest.raises(ValueError, match="at most 2000"):
        qkdcore.threshold("bb84", m=LONG, q=0.5, correlation=0.01)


def test_the_last_of_a_million_points_is_the_first_to_be_looked_at(monkeypatch):
    looked, route = [], batches.route
    monkeypatch.setattr(batches, "route", lambda setting: looked.append(1) or route(setting))
    m = np.append(np.full(10**6, 2000), 2001)
    with pytest.raises(ValueError, match="got m=2001"):
        qkdcore.key_rate("bb84", 0.12, m=m, q=0.1, correlation=0.01)
    assert len(looked) == 1
