"""A finite key's proof gives the formula's length and no more, so each of its terms is needed."""

import math

import pytest
from finite_oracles import LINK, claim_of, reference_rows, run_settings
from flint import arb

from qkdcore import plan_key
from qkdcore._certify import finite
from qkdcore._certify.pulse_bound import Factors, Pulse, _photon_range
from qkdcore._certify.tangents import lies_above, proposed_line

DEVICES, BLOCKS = reference_rows("devices"), reference_rows("finite-blocks")
BOTH_BASES = DEVICES[8][0]
# One photon's chance peaks inside the tolerance, and the tail of a bright decoy counts.
BRIGHT = {"loss_db": 0, "signals": 1e11, "intensities": [1.0, 0.2, 6], "q": 0.02, "pz": 0.9, **LINK}
BRIGHT |= {"probabilities": [0.7, 0.2, 0.1], "intensity_tolerance": 0.05, "alpha": 1.0001}
SETTINGS = {
    "bright": BRIGHT,
    "both bases": BOTH_BASES,
    "active": DEVICES[3][0] | {"intensity_offset": 1e-4, "key_from": "signal"},
    "three states": DEVICES[10][0],
    "passive": DEVICES[11][0] | {"count_mismatched": True},
    "stopped": BOTH_BASES | {"signals": None, "key_clicks": 1e6},
    "blocks": BLOCKS[0][0] | {"m": 3, "misalignment": 0.11},
    "distillation": BLOCKS[3][0],
    # With no loss Eve gains on pulses of several photons.
    "bright distillation": BLOCKS[3][0] | {"loss_db": 0, "signals": 1e9, "misalignment": 0.1},
}


def claimed(monkeypatch, settings):
    plan = plan_key(**settings)
    return claim_of(monkeypatch, **plan.expected_counts(), plan=plan)


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_a_proof_reaches_the_length_and_no_further(settings, monkeypatch):
    result, claim = claimed(monkeypatch, settings)
    assert result.proved
    assert not finite.proves(claim, int(result.balance + 0.1) + 1)


def test_a_length_with_no_plan_is_proved(monkeypatch):
    plan = plan_key(**DEVICES[11][0])
    result, claim = claim_of(monkeypatch, **plan.expected_counts(), **run_settings(plan))
    assert result.proved
    assert not finite.proves(claim, result.length + 2)


@pytest.mark.parametrize("q", [0.0, 0.1])
def test_a_line_under_q_is_not_proved(q):
    low, high = proposed_line(-3.0, 1.01, q)
    assert lies_above((low + 1e-12, high + 1e-12), 1.01, q)
    assert not lies_above((low - 1e-12, high - 1e-12), 1.01, q)


@pytest.mark.parametrize("basis", [0, 1])
def test_no_proposed_line_is_trusted(basis, monkeypatch):
    result, claim = claimed(monkeypatch, BOTH_BASES)

    def too_low(position, alpha, q):
        drop = arb(1e-6) * (position == claim.tangents[basis])
        return tuple(each - drop for each in proposed_line(position, alpha, q))

    claim = claim._replace(tangents=(claim.tangents[0], claim.tangents[1] + 1e-13))
    monkeypatch.setattr(finite, "proposed_line", too_low)
    assert not finite.proves(claim, result.length)


def test_no_factor_of_a_label_is_trusted(monkeypatch):
    result, claim = claimed(monkeypatch, SETTINGS["distillation"])
    lowered = [each - 1e-9 for each in claim.log_factors]
    assert not finite.proves(claim._replace(log_factors=lowered), result.length)


def test_the_chance_of_a_photon_number_may_peak_inside_the_tolerance(monkeypatch):
    least, most = _photon_range(claimed(monkeypatch, BRIGHT)[1], 0, 1)
    assert float(least) == pytest.approx(0.95 * math.exp(-0.95), abs=1e-15)
    assert float(most) == pytest.approx(math.exp(-1), abs=1e-15)


def test_kept_bits_in_x_earn_nothing_with_three_states(monkeypatch):
    claim = claimed(monkeypatch, SETTINGS["three states"])[1]
    claim = claim._replace(weights=claim.weights | {"x_key": [1e4, 1e4]})
    one = (arb(1), arb(1))
    first, second = (
        Pulse(claim, Factors(*one, (one, one), x)).one_photon() for x in (one, (arb(0.5),) * 2)
    )
    assert first > 0
    assert first.overlaps(second)


def test_unequal_dark_counts_take_from_the_sure_branches(monkeypatch):
    """A key bit has the weight 4, and Eve's factor is 1/2 in a sure branch and otherwise 1."""
    claim = claimed(monkeypatch, SETTINGS["passive"])[1]._replace(
        receiver="active", mismatch=0.25, dark_max=0.5, pz=0.5, pz_bob=0.5, alpha=2.0,
        weights={"key": [4.0]},
    )  # fmt: skip
    halves, sure = (arb(0.5),) * 2, 0.75 * 0.5
    gain = Pulse(claim, Factors(arb(1), arb(1), (halves, halves), halves)).one_photon()
    assert float(gain) == pytest.approx((sure * 1 + (1 - sure) * 3) / 4, abs=1e-15)
