"""Finite keys: the speed goals, and the peers on the same problems."""

import functools
import math

import numpy as np
import pytest
import qics
from qkd import _core as lim
from scipy.optimize import brentq, minimize

import qkdcore
from qkdcore._finite.tangent import tangent

LINK = {"dark": 1.2e-6, "misalignment": 0.01, "f": 1.16}
RUN = {"intensities": (0.5, 0.15, 0.0), "probabilities": (0.7, 0.2, 0.1), "pz": 0.9}
# A row of tests/data/finite.csv.
REFERENCE = {"loss_db": 20, "signals": 1e10, "alpha": 1.0002, **RUN, **LINK, "misalignment": 0.005}
REFERENCE_LENGTH = 15277616.9


def test_weights_at_given_settings(benchmark, report, appendix):
    plan = benchmark(qkdcore.plan_key, **REFERENCE)
    report(abs(plan.balance / REFERENCE_LENGTH - 1), 1e-8, appendix[0], goal=2000)


@pytest.mark.parametrize("q", [0.0, None])
def test_tuned_plan(benchmark, report, appendix, q):
    plan = benchmark(qkdcore.plan_key, 20, 1e10, q=q, **LINK)
    report(max(0, 1 - plan.length / 19_700_000), 0, appendix[0], goal=20)


def test_curve_of_50_tuned_plans(benchmark, report, appendix):
    """The error is the shortfall from the best known length at 20 dB."""
    plans = benchmark(qkdcore.plan_key, np.arange(50), 1e10, **LINK)
    report(max(0, 1 - plans.length[20] / 19_704_000), 0, appendix[0], goal=10)


def test_key_length_with_a_plan(benchmark, report, appendix):
    """The error is that of rounding the expected counts."""
    plan = qkdcore.plan_key(**REFERENCE)
    result = benchmark(qkdcore.key_length, **plan.expected_counts(), plan=plan)
    report(abs(result.length / REFERENCE_LENGTH - 1), 1e-3, appendix[0], goal=10_000)


def test_key_length_without_a_plan(benchmark, report, appendix):
    """The error is the shortfall from the best plan at the same price for the union bound."""
    counts = qkdcore.plan_key(**REFERENCE).expected_counts()
    result = benchmark(qkdcore.key_length, **counts, signals=1e10, **RUN)
    best = qkdcore.plan_key(**REFERENCE | {"alpha": None, "eps_sec": 1e-10 / result.plans})
    report(abs(result.length / best.length - 1), 2e-3, appendix[0], goal=100)


def lim_length(loss_db, signals, mu, ratio, weak_ratio, first, second, pz):
    """Return Lim et al.'s length at the expected counts of the same link and protocol."""
    intensities = np.array([mu, mu * ratio, mu * ratio * weak_ratio])
    chances = (first, (1 - first) * second, (1 - first) * (1 - second))
    if intensities[0] <= intensities[1] + intensities[2]:
        return 0.0
    arrives = -np.expm1(-(10 ** (-loss_db / 10)) * intensities)
    gain = arrives + LINK["dark"] * (1 - arrives)
    wrong = LINK["misalignment"] * arrives + LINK["dark"] * (1 - arrives) / 2
    sent, source, eps = signals * np.array(chances), (*intensities, chances), 1e-10 / 21
    key = sent * pz**2 * gain
    empty, single = lim.decoy_counts(*source, tuple(key), eps)
    _, tested = lim.decoy_counts(*source, tuple(sent * (1 - pz) ** 2 * gain), eps)
    errors = lim.decoy_errors(*source, tuple(sent * (1 - pz) ** 2 * wrong), eps)
    phase = lim.bb84_phase(errors, tested, single, 1e-10)
    rate = (sent @ wrong) / (sent @ gain)
    return lim.bb84_length(empty, single, phase, key.sum(), rate, LINK["f"], 1e-10, 1e-15)


def tuned_lim_length(loss_db, signals):
    """Their length is 0 at most settings, so follow its optimum up from a low loss."""
    bounds = [(0.1, 1), (0.02, 0.7), (0, 0.3), (0.02, 0.98), (0.1, 0.98), (0.3, 0.99)]
    point = (0.45, 0.3, 0.01, 0.5, 0.7, 0.8)
    for loss in (*range(16, loss_db + 1), loss_db, loss_db):
        found = minimize(
            lambda x, loss=loss: -lim_length(loss, signals, *x),
            point,
            method="Nelder-Mead",
            bounds=bounds,
        )
        point = found.x
    return abs(found.fun)


@pytest.mark.parametrize(
    ("loss_db", "signals", "gain"),
    [(20, 1e10, 1.92), (20, 1e8, 4.6), (40, 1e10, 20), (30, 1e8, math.inf)],
)
def test_lim_et_al(benchmark, report, loss_db, signals, gain):
    """Both sides are tuned, and the column of errors shows their key as a share of ours.

    Ours is the expected key of a variable-length protocol.
    """
    ours = benchmark(qkdcore.plan_key, loss_db, signals, **LINK).length
    theirs = functools.partial(tuned_lim_length, loss_db, signals)
    benchmark.extra_info.update(ours=ours, theirs=(length := theirs()))
    assert (length > 0) == (gain < math.inf)
    report(length / ours, 1 / gain, theirs, "Lim et al.", rounds=1)


def our_entropy(e, alpha, q):
    odds = math.log(e / (1 - e))
    position = brentq(lambda at: tangent(at, alpha - 1, q)[2] - odds, -50, 50)
    right, wrong, _ = tangent(position, alpha - 1, q)
    return 1 - math.log2((1 - e) * math.exp(right) + e * math.exp(wrong)) * alpha / (alpha - 1)


def conic_entropy(e, alpha, q):
    """Return H↑(key bit | Eve) in bits, as a minimum over all of Eve's states σ."""
    coherence = (1 - 2 * q) * math.sqrt(e * (1 - e))
    state = (np.kron(np.eye(2), np.diag([1 - e, e]))
             + coherence * np.kron(np.diag([1, -1]), [[0, 1], [1, 0]])) / 2  # fmt: skip
    # The variables are the cone's bound t, and σ's first row.
    parts = [np.kron(np.eye(2), each) for each in ([[1, 0], [0, -1]], [[0, 1], [1, 0]])]
    offset = np.concatenate([[0], state.ravel(), np.kron(np.eye(2), np.diag([0, 1])).ravel()])
    slopes = [np.eye(33)[0], *(np.concatenate([np.zeros(17), part.ravel()]) for part in parts)]
    model = qics.Model(
        c=np.eye(3, 1),
        G=-np.array(slopes).T,
        h=offset[:, None],
        cones=[qics.cones.SandQuasiEntr(4, alpha)],
    )
    solution = qics.Solver(model, verbose=0).solve()
    assert solution["sol_status"] in ("optimal", "near_optimal")
    return -math.log2(solution["p_obj"]) / (alpha - 1)


@pytest.mark.parametrize("alpha", [1.01, 1.5])
def test_qics_renyi(benchmark, report, alpha):
    ours = benchmark(our_entropy, 0.05, alpha, 0.1)

    def theirs():
        return conic_entropy(0.05, alpha, 0.1)

    report(abs(theirs() - ours), 1e-7 / (alpha - 1), theirs, "QICS", rounds=3)
