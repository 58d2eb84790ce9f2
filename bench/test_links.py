"""Links: the speed goals, and the package qkd beside them."""

import math

import numpy as np
from qkd import _core as peer
from scipy import optimize

from qkdcore import link_rate, plan_pass
from qkdcore._api.planning import design

DARK, MISALIGNMENT, F = 1.7e-6, 0.033, 1.22  # Gobby, Yuan and Shields' link
LINK = {"dark": DARK, "misalignment": MISALIGNMENT, "f": F}
CURVE = np.linspace(13.47, 51.27, 200)  # its 0 to 180 km, which is past every reach


def h(x):
    return -x * np.log2(x) - (1 - x) * np.log2(1 - x)


def formula(loss_db, mu):
    """The rate with no preprocessing, as tersely as NumPy allows."""
    eta = 10 ** (-loss_db / 10)
    light = -np.expm1(-eta * mu)
    gain, single = DARK + (1 - DARK) * light, DARK + (1 - DARK) * eta
    error = (DARK / 2 + (MISALIGNMENT - DARK / 2) * light) / gain
    single_error = (DARK / 2 + (MISALIGNMENT - DARK / 2) * eta) / single
    return math.exp(-mu) * (DARK + mu * single * (1 - h(single_error))) - F * gain * h(error)


def shortfall(best, every):
    """Return the most that a simplex from the settings found still gains, as a logarithm."""

    def gain_at(i):
        def log_rate(x):
            settings = {
                "mu": best.mu[i] * math.exp(x[0]),
                "q": min(best.q[i] * math.exp(x[1]), 0.5),
            }
            lengths = {"m": best.m[i], "distil": best.distil[i]}
            return link_rate(CURVE[i], **settings, **lengths, **LINK).log_rate

        options = {"initial_simplex": [[0, 0], [0.01, 0], [0, 0.01]], "maxfev": 60}
        found = optimize.minimize(
            lambda x: -log_rate(x), [0, 0], method="Nelder-Mead", options=options
        )
        return -found.fun - best.log_rate[i]

    return max(map(gain_at, np.flatnonzero(best.has_key)[::every]))


def test_link_million_losses(benchmark, report):
    losses = np.linspace(0, 60, 10**6)
    result = benchmark(link_rate, losses, mu=0.48, **LINK)
    error = np.abs((result.rate - formula(losses, 0.48)) / result.gain).max()
    report(error, 1e-14, lambda: formula(losses, 0.48), "NumPy", goal=1)


def test_link_curve_best_mu_and_q(benchmark, report, appendix):
    best = benchmark(link_rate, CURVE, q=None, **LINK)
    report(shortfall(best, 8), 1e-9, appendix[0], goal=500)


def test_link_curve_best_lengths_too(benchmark, report, appendix):
    best = benchmark(link_rate, CURVE, q=None, m=range(1, 21), distil=range(1, 7), **LINK)
    assert set(best.distil) == set(range(1, 7))
    report(shortfall(best, 8), 1e-9, appendix[0], goal=5)


# qkd differs in two ways. It gives no credit for the clicks of empty pulses, dark × exp(-mu). And
# it counts a dark click's error also when light arrives, as if the misalignment were dark/2 higher.
# With both undone, the values agree.
ALIKE = MISALIGNMENT - DARK / 2


def peer_rate(loss_db, mu, misalignment):
    """qkd's compiled formulas for asymptotic decoy states, with no sifting."""
    eta = 10 ** (-loss_db / 10)
    gain, error = peer.decoy_gain(mu, eta, DARK, misalignment)
    single, single_error = peer.decoy_ideal(eta, DARK, misalignment)
    return peer.bb84_rate(1.0, gain, error, single * mu * math.exp(-mu), single_error, F)


def test_link_beside_qkd(benchmark, report):
    losses = np.linspace(0, 42, 10**4)
    result = benchmark(link_rate, losses, mu=0.48, **LINK)

    def theirs():
        return [peer_rate(loss, 0.48, ALIKE) for loss in losses.tolist()]

    error = np.abs((result.rate - DARK * math.exp(-0.48) - theirs()) / result.gain).max()
    report(error, 1e-9, theirs, "qkd")


def test_link_best_mu_beside_qkd(benchmark, report):
    """SciPy's bounded search leads qkd's formulas."""
    losses = np.linspace(0, 42, 200)
    best = benchmark(link_rate, losses, **LINK)

    def theirs(credit=0):
        def cost(mu, loss):
            return -peer_rate(loss, mu, ALIKE) - credit * math.exp(-mu)

        bounds = (0.05, 1.0)
        return [-optimize.minimize_scalar(cost, bounds=bounds, args=(x,)).fun for x in losses]

    report(np.abs(best.rate / theirs(DARK) - 1).max(), 1e-8, theirs, "qkd")


def test_link_curve_with_dead_time_and_afterpulses(benchmark, report, appendix):
    detectors = {"clock": 1e9, "dead_time": 1e-5, "afterpulse": 0.01}
    best = benchmark(link_rate, CURVE, q=None, **LINK, **detectors)
    grid = link_rate(CURVE, mu=np.geomspace(1e-3, 1, 500)[:, None], **LINK, **detectors)
    report(np.max(grid.log_rate.max(axis=0)[:120] - best.log_rate[:120]), 1e-9, appendix[0])


def test_pass_of_1000_steps(benchmark, report, appendix):
    """The error is what a search over the very steps still gains, as a share of the key."""
    time = np.linspace(-1, 1, 1000)
    losses, darks, link = (
        31 + 24 * time**2,
        2e-6 * (1 + 2 * time**2),
        {"misalignment": 0.01, "f": 1.16},
    )
    plan = benchmark(plan_pass, losses, np.full(1000, 5e7), dark=darks, **link)
    again = design(loss_db=0, signals=plan.signals, profile=plan.profile, **link)
    report(again.length / plan.length - 1, 1e-4, appendix[0], goal=5)
