"""The compiled search for the best noise at m = 1."""

import numpy as np
import pytest

import qkdcore

GRID = 0.5 / (1 + np.exp(-np.linspace(-23, 8, 4000)))


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize("cost", [{}, {"f": 1.02}, {"f": 1.2}, {"beta": 0.95}])
def test_it_beats_a_fine_grid(protocol, cost):
    random = np.random.default_rng(1)
    p, px = 0.5 * random.random((2, 300)) ** 3
    channel = {"px": px}
    if protocol == "six-state":
        channel["py"] = random.uniform(abs(p - px), np.minimum(p + px, 0.5))
    best = qkdcore.best_key_rate(protocol, p, **channel, **cost)
    tried = qkdcore.key_rate(protocol, p, q=GRID[:, None], **channel, **cost).max(axis=0)
    assert 100 < best.has_key.sum() < 300
    assert (best.rate >= tried - 1e-14).all()
    again = qkdcore.key_rate(protocol, p, q=best.q, **channel, **cost)
    assert (best.rate == np.where(best.has_key, again, 0)).all()


@pytest.mark.parametrize(("p", "px", "f"), [(0.01, 0.3, 1.6), (1e-4, 0.45, 1.5), (0.02, 0.2, 2)])
def test_the_rate_may_rise_again_towards_half(p, px, f):
    best = qkdcore.best_key_rate("bb84", p, px=px, f=f)
    tried = qkdcore.key_rate("bb84", p, px=px, f=f, q=GRID).max()
    assert best.rate == pytest.approx(max(tried, 0), abs=1e-8)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_the_key_ends_at_the_best_threshold(protocol):
    p = qkdcore.best_threshold(protocol).p
    assert qkdcore.best_key_rate(protocol, [p - 1e-9, p + 1e-9]).has_key.tolist() == [True, False]


def test_a_point_does_not_depend_on_its_neighbours():
    p, q2 = [0.0, 0.05, 0.11, 0.3], [0, 0.01, 0, 0]
    together = qkdcore.best_key_rate("bb84", p, q2=q2, workers=2)
    alone = [qkdcore.best_key_rate("bb84", x, q2=y) for x, y in zip(p, q2, strict=True)]
    assert together.q.tolist() == [each.q for each in alone]
    assert together.rate.tolist() == [each.rate for each in alone]


def test_a_best_threshold_settles_where_only_roundings_are_left():
    assert qkdcore.best_threshold("bb84", px=0.4999999977099483).p < 1e-9
