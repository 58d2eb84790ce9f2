"""Proofs of finite keys: every length that is reported, and not one bit past the formula."""

import pytest
from finite_oracles import LINK, claim_of, exact_balance, expected_counts, settings_of

from qkdcore import key_length, plan_key
from qkdcore._certify.finite import proves


@pytest.mark.parametrize("planned", [True, False])
@pytest.mark.parametrize(
    "wanted",
    [
        {"loss_db": 20, "signals": 1e10, **LINK},
        {"loss_db": 40, "signals": 1e15, "q": 0.01, "intensities": 5, "eps_sec": 1e-80, **LINK},
        {"loss_db": 0, "signals": 1e8, "intensities": [0.5, 0.1, 9]},
        {"loss_db": 0, "signals": 3e3, "source": "single-photon"},
        {"loss_db": 0, "signals": 1e13, "source": "single-photon", "misalignment": 0.122, "q": 0.4},
    ],
)
def test_a_proof_reaches_the_formula_and_no_further(wanted, planned, monkeypatch):
    plan = plan_key(**wanted)
    given = {"plan": plan} if planned else settings_of(plan)
    result, claim = claim_of(monkeypatch, **expected_counts(plan), **given)
    assert result.proved
    most = int(exact_balance(result))
    # The length's own tangent suits the bound with its allowance for rounding. The best is nearby.
    z, x = claim.tangents
    near = [claim._replace(tangents=(z + 5e-13 * step, x)) for step in (0, *range(-20, 21))]
    best = next(each for each in near if proves(each, most))
    assert not proves(best, most + 1)
    assert not proves(claim, most + 1)


def test_no_key_is_not_proved():
    plan = plan_key(90, 1e8, **LINK)
    assert not key_length(**expected_counts(plan), plan=plan, certify=True).proved
