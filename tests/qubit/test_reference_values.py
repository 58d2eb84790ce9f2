"""Values computed independently, in tests/data."""

import pytest
from oracles import reference_rows

import qkdcore


@pytest.mark.parametrize(("protocol", "keywords", "row"), reference_rows("entropies.csv"))
def test_entropies(protocol, keywords, row):
    result = qkdcore.entropies(protocol, **keywords, method="exact")
    tolerance = 1e-10 + 2e-14 * keywords["m"]
    assert result.log_eve == pytest.approx(float(row["log_eve"]), abs=tolerance, rel=0)
    assert result.log_bob == pytest.approx(float(row["log_bob"]), abs=tolerance, rel=0)
    assert result.has_key == (float(row["log_eve"]) > float(row["log_bob"]))
    assert result.exact


@pytest.mark.parametrize(("protocol", "keywords", "row"), reference_rows("thresholds.csv"))
def test_thresholds(protocol, keywords, row):
    if "q" in keywords:
        p = qkdcore.threshold(protocol, **keywords, method="exact")
    else:
        best = qkdcore.best_threshold(protocol, **keywords, method="exact")
        p = best.p
        for noise in ("q", "q2"):
            digits = len(row[f"best_{noise}"]) - 2
            if digits > 0:
                assert round(getattr(best, noise), digits) == float(row[f"best_{noise}"])
    assert p == pytest.approx(float(row["threshold"]), abs=float(row["tolerance"]), rel=0)


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q", "rate"),
    [
        ("bb84", 0.10, 1, 0.030603, 7.49231057e-2),
        ("bb84", 0.12, 1, 0.219420, 3.04967960e-3),
        ("bb84", 0.123, 9, 0.271275, 6.05303552e-4),
        ("bb84", 0.125, 29, 0.314407, 1.11311209e-4),
        ("six-state", 0.135, 1, 0.183814, 5.63186313e-3),
    ],
)
def test_best_rates(protocol, p, m, q, rate):
    best = qkdcore.best_key_rate(protocol, p, m=range(1, 251))
    assert (best.m, best.has_key, best.exact) == (m, True, True)
    assert best.q == pytest.approx(q, abs=2e-6)
    assert best.rate == pytest.approx(rate, rel=1e-8, abs=0)
