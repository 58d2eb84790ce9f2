"""The bound on M against exact optical models of both receivers."""

import dataclasses
import itertools
import math
from fractions import Fraction

import numpy as np
import optical_oracles as optics
import pytest
from scipy.linalg import block_diag
from scipy.stats import poisson

from qkdcore import key_length, plan_key
from qkdcore._api.counted_runs import claim_of
from qkdcore._api.plans import described
from qkdcore._certify.balls import precision
from qkdcore._certify.finite import _qubit_factors
from qkdcore._certify.pulse_bound import Pulse
from qkdcore._certify.tangents import proposed_line
from qkdcore._finite import options, receivers
from qkdcore._finite.length import Weighting, bound_on_m, nats_per_bit, terms

LINK = {"dark": 1e-6, "misalignment": 0.01}
IDEAL = (dict.fromkeys(optics.KETS, np.eye(2)), dict.fromkeys(optics.KETS, 0.0), np.eye(4))


def with_weights(plan, log_weights):
    """Return M - 1 as the library bounds it, and the ln w that the plan then has."""
    scale = math.log(2) * (1 - 1 / plan.alpha)
    plan = dataclasses.replace(plan, weights=log_weights / scale, tangents=None)
    nothing = {name: np.multiply(each, 0) for name, each in plan.expected_counts().items()}
    attacks = key_length(**nothing, plan=plan).attacks
    return math.expm1(attacks * scale / plan.signals), np.array(plan.weights) * scale


def random_plan(rng, laser):
    def pick(*values):
        return values[rng.integers(len(values))]

    source = {"source": "single-photon"}
    if laser:
        source = {
            "intensities": [rng.uniform(0.5, 2.5), rng.uniform(0.05, 0.4), 0],
            "probabilities": [0.5, 0.3, 0.2],
            "probabilities_x": pick("same", [0.2, 0.3, 0.5]),
            "intensity_tolerance": pick(0, 0.2),
            "intensity_offset": pick(0, 0.02),
            "key_from": pick("all", "signal"),
        }
    return plan_key(
        *(1, 1e6),
        misalignment=0.03,
        alpha=rng.uniform(1.05, 1.5),
        q=pick(0, 0.1),
        pz=rng.uniform(0.4, 0.8),
        pz_bob=rng.uniform(0.3, 0.8),
        receiver=pick("active", "passive"),
        mismatch=pick(0, 0.05, 0.3),
        dark_max=pick(0, 0.01, 0.1),
        states=pick(4, 4, 3),
        sample_z=pick(0, 0.3),
        sample_x=pick(1, 0.5),
        count_mismatched=pick(False, True),
        **source,
    )


def true_gain(plan, log_weights, povm, rng):
    if plan.intensities is None:
        return optics.one_photon_gain(plan, log_weights, povm, 1.0, rng)
    mu = np.array(plan.intensities)
    reach = plan.intensity_tolerance * mu + plan.intensity_offset
    mu = np.maximum(mu + rng.choice([-1, 1, rng.uniform(-1, 1)], len(mu)) * reach, 0)
    gain = optics.one_photon_gain(plan, log_weights, povm, poisson.pmf(1, mu), rng)
    return gain + sum(
        optics.classical_gain(plan, log_weights, povm, poisson.pmf(n, mu), knows_state=n > 0)
        for n in (0, *range(2, 9))
    )


def check_random_model(seed):
    rng = np.random.default_rng(seed)
    plan = random_plan(rng, laser=seed % 2)
    logs = np.clip(np.multiply(plan.weights, math.log(2) * (1 - 1 / plan.alpha)), -3, 3)
    logs = (logs, logs + 0.05 * rng.normal(size=logs.shape), rng.normal(size=logs.shape))[seed % 3]
    bound, logs = with_weights(plan, logs)
    povm = optics.measurement(plan, *optics.random_detectors(plan, rng))
    assert true_gain(plan, logs, povm, rng) <= bound * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_no_exact_receiver_passes_the_bound(seed):
    check_random_model(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24, 120))
def test_nor_do_many_more(seed):
    check_random_model(seed)


@pytest.mark.parametrize("sampling", [{}, {"sample_z": 0.3, "sample_x": 0.4}])
def test_the_search_for_attacks_comes_near_the_bound_of_an_ideal_receiver(sampling):
    plan = plan_key(
        0, 1e6, source="single-photon", misalignment=0.05, alpha=1.3, pz=0.6, **sampling
    )
    bound, logs = with_weights(plan, np.multiply(plan.weights, math.log(2) * (1 - 1 / 1.3)) + 0.05)
    povm = optics.measurement(plan, *IDEAL, photons=[1])
    gain = optics.one_photon_gain(plan, logs, povm, 1.0, np.random.default_rng(0), steps=700)
    assert 0.99 * bound < gain <= bound


def extreme_detectors(plan):
    """Yield receivers with one arm at its best or worst, and dark clicks in one arm or both."""
    r, d = 1 - plan.mismatch, plan.dark_max
    for z, x, dark_z, dark_x in itertools.product((r, 1), (r, 1), (0, d), (0, d)):
        efficiencies = {name: np.eye(2) * (z if name in "01" else x) for name in optics.KETS}
        yield efficiencies, {"0": dark_z, "1": 0, "+": dark_x, "-": 0}, np.eye(4)


@pytest.mark.parametrize(
    ("receiver", "row"), [("active", 0), ("active", 1), *(("passive", row) for row in range(3))]
)
def test_each_row_of_branches_is_needed(receiver, row, monkeypatch, request):
    """The laser is so bright that Eve knows nearly every state, and the true gain is exact."""
    plan = plan_key(
        *(0, 1e6), intensities=[10], probabilities=[1], pz=0.5, alpha=1.1, receiver=receiver,
        mismatch=0.1, dark_max=0.2, count_mismatched=True,
    )  # fmt: skip
    povms = [optics.measurement(plan, *each, (0, 1, 2)) for each in extreme_detectors(plan)]
    rewarded = [("key", "x_in_z"), ("key", "x_in_z", "right", "z_plus", "z_minus"), ("both",)]
    cases = []
    for names, others in itertools.product(rewarded, (0.0, -3.0)):
        logs = np.array([[0.05 if name in names else others] for name in optics.CLASSES])
        bound, logs = with_weights(plan, logs)
        gain = max(optics.classical_gain(plan, logs, e, poisson.sf(1, 10), True) for e in povms)
        assert gain <= bound
        cases.append((logs, gain))

    whole = receivers.RECEIVERS[receiver]
    monkeypatch.setitem(
        receivers.RECEIVERS,
        receiver,
        lambda *bounds: tuple(() if n == row else each for n, each in enumerate(whole(*bounds))),
    )
    options.options_of.cache_clear()
    request.addfinalizer(options.options_of.cache_clear)
    assert any(gain > 1.01 * with_weights(plan, logs)[0] for logs, gain in cases)


@pytest.mark.parametrize("receiver", receivers.RECEIVERS)
def test_the_branches_of_arriving_light_are_all_that_can_happen(receiver):
    values = {"one": 1, "s": 0.7, "x": 0.3, "ss": 0.49, "sx": 0.21, "xx": 0.09}
    empty, *lit = (
        sum(values[name] * c for branch in row for name, c in branch.chance.items())
        for row in receivers.RECEIVERS[receiver](0.2, 0.1)
    )
    assert lit == pytest.approx([1] * len(lit), abs=1e-15)
    assert empty == pytest.approx(0.1 if receiver == "active" else 0.19, abs=1e-15)


def photon(state, mode=0):
    ket = np.kron(optics.KETS[state], np.eye(2)[mode])
    return np.outer(ket, ket)


def test_time_shifts_give_no_more_than_the_true_entropy():
    """Each detector is blind at its own time, so Eve's choice of time tells her about the bit."""
    settings = {"source": "single-photon", "pz": 0.9, "dark": 1e-9, "misalignment": 1e-4}
    early, late = np.diag([1, 0.5]), np.diag([0.5, 1])
    lengths = []
    for mismatch in (0.5, 0):
        plan = plan_key(1.25, 1e10, mismatch=mismatch, **settings)
        povm = optics.measurement(
            plan, {"0": early, "1": late, "+": early, "-": late}, *IDEAL[1:], [1]
        )
        counts = optics.counts_under(
            plan, povm, lambda state, _: (photon(state) + photon(state, 1)) / 2
        )
        result = key_length(**counts, leak=0, plan=plan)
        lengths.append(result.balance / result.raw_bits)
    entropy = math.log2(3) - 2 / 3
    assert 0.3 < lengths[0] < entropy < lengths[1]


def test_bright_pulses_give_no_key_from_a_passive_receiver():
    """Eve measures in Z and sends three photons, so that the X arm seldom clicks alone."""
    settings = {"source": "single-photon", "pz": 0.9, "pz_bob": 0.5, **LINK}
    plan = plan_key(10, 1e10, receiver="passive", dark_max=1e-6, **settings)
    povm = optics.measurement(plan, *IDEAL, photons=[3])

    def resent(state, _):
        copies = {bit: np.kron(np.kron(photon(bit), photon(bit)), photon(bit)) for bit in "01"}
        return 0.1 * (copies[state] if state in "01" else sum(copies.values()) / 2)

    counts = optics.counts_under(plan, povm, resent)
    assert counts["both"] > counts["key"]
    assert key_length(**counts, leak=0, plan=plan).balance < 0


@pytest.mark.parametrize(
    "more",
    [
        {"receiver": "passive", "dark_max": 1e-6, "mismatch": 0.05},
        {"states": 3, "intensity_tolerance": 0.02},
        {"sample_z": 0.1, "sample_x": 0.1, "key_from": "signal"},
    ],
)
def test_photon_number_splitting_gives_no_key(more):
    run = {"intensities": [0.6, 0.1, 0], "probabilities": [0.8, 0.15, 0.05], "pz": 0.7}
    plan = plan_key(20, 1e11, **run, **LINK, **more)
    assert plan.has_key
    povm, several = optics.measurement(plan, *IDEAL, (0, 1)), poisson.sf(1, plan.intensities)

    def split(state, i):
        return block_diag(0, 0.006 * several[i] / several[0] * photon(state))

    assert key_length(**optics.counts_under(plan, povm, split), leak=0, plan=plan).balance < 0


def both_bounds(plan, log_weights):
    """Return M - 1 from the engine, and from the certifier's own list of options."""
    run, weighting, _ = described(plan)[1][0]
    weighting = Weighting(log_weights[: len(weighting.weights)] / nats_per_bit(run))
    counts = np.zeros_like(weighting.weights)
    claim = claim_of(run, weighting, counts, terms(run, weighting, counts, 0.0))
    with precision(300):
        lines = (proposed_line(each, plan.alpha, plan.q) for each in claim.tangents)
        pulse = Pulse(claim, _qubit_factors(claim, *lines))
        return bound_on_m(run, weighting)[0], pulse.one_photon() + pulse.others()


@pytest.mark.parametrize("seed", range(8))
def test_m_is_bounded_tightly_with_its_rounding(seed):
    rng = np.random.default_rng(seed)
    plan = random_plan(rng, laser=seed % 4)
    bound, exact = both_bounds(plan, 0.3 * rng.normal(size=(10, np.shape(plan.weights)[1])))
    assert exact <= bound <= exact + 1e-12


def test_the_chance_of_a_photon_number_may_peak_inside_the_tolerance():
    plan = plan_key(0, 1e6, intensities=[1, 2], pz=0.5, alpha=1.1, intensity_tolerance=0.1)
    bound, exact = both_bounds(plan, np.full((3, 2), 0.1))
    assert exact <= bound <= exact + 1e-12


def test_the_tolerance_is_rounded_outwards():
    """The least intensity is 5e-18. Rounded to 1.4e-17, it would offset more of Eve's gain."""
    tolerance, offset, mu = 0.4, 0.054, 0.09000000000000001
    assert Fraction(mu) * (1 - Fraction(tolerance)) - Fraction(offset) < mu - (
        tolerance * mu + offset
    )
    plan = plan_key(
        0, 1e6, intensities=[mu, 0.1], probabilities=[1 - 1e-15, 1e-15], pz=0.5, alpha=1.1,
        intensity_tolerance=tolerance, intensity_offset=offset,
    )  # fmt: skip
    bound, exact = both_bounds(plan, np.array([[-1, 0.2], [-1, 0], [-1, 0]]))
    assert exact <= bound
