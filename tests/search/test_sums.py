"""Sums of smooth terms in strides."""

import math

import pytest

from qkdcore._search.sums import smooth_sum


@pytest.mark.parametrize(
    ("term", "most_calls"),
    [
        (lambda n: math.exp(-(((n - 400.3) / 25) ** 2)), 200),
        (lambda n: math.exp(-(((n - 400.3) / 25) ** 2)) + 0.1**n, 600),  # and a spike at the start
        (lambda n: 1 / (1 + n), 1000),
    ],
)
def test_it_is_the_plain_sum_from_fewer_terms(term, most_calls):
    calls = []
    total = smooth_sum(lambda n: calls.append(n) or term(n), range(1000), 8, 1e-12)
    assert total == pytest.approx(math.fsum(map(term, range(1000))), rel=1e-11, abs=0)
    assert len(calls) <= most_calls
