"""Finite keys for real devices, blocks and distillation: speed, and others' published figures."""

import math

import numpy as np
import pytest

import qkdcore
from qkdcore._finite import labels

LINK = {"dark": 1.2e-6, "misalignment": 0.01, "f": 1.16}
RUN = {
    "intensities": (0.6, 0.1, 0),
    "probabilities": (0.85, 0.12, 0.03),
    "pz": 0.9,
    "alpha": 1.0005,
}
# A row of tests/data/devices.csv, and then with the one tolerance that it lacks.
PASSIVE = {"receiver": "passive", "mismatch": 0.1, "dark_max": 1e-6, "intensity_tolerance": 0.03}
REFERENCE, REFERENCE_LENGTH = {**RUN, **LINK, **PASSIVE, "pz_bob": 0.5, "q": 0.01}, 550518.1
TOLERANT = REFERENCE | {"intensity_offset": 1e-12}
# Rows of tests/data/finite-blocks.csv.
LABELLED = {
    "blocks": (
        {"loss_db": 0, "signals": 1e10, "source": "single-photon", "misalignment": 0.125},
        {"m": 29, "q": None},
        739633,
    ),
    "distillation": (
        {"loss_db": 42.87, "signals": 1e12, "dark": 1.7e-6, "misalignment": 0.033, "f": 1.22},
        {"distil": 2, "sample_z": None},
        602696,
    ),
}


def test_passive_weights_at_given_settings(benchmark, report, appendix):
    plan = benchmark(qkdcore.plan_key, 30, 1e10, **TOLERANT)
    report(abs(plan.balance / REFERENCE_LENGTH - 1), 1e-6, appendix[0], goal=200)


def test_passive_tuned_plan(benchmark, report, appendix):
    """The error is the shortfall from a plan at the reference's settings."""
    given = {**LINK, **PASSIVE, "intensity_offset": 1e-4, "pz_bob": None}
    plan = benchmark(qkdcore.plan_key, 30, 1e10, **given)
    untuned = qkdcore.plan_key(30, 1e10, **given | RUN | {"pz_bob": 0.9})
    report(max(0, 1 - plan.length / untuned.length), 0, appendix[0], goal=5)


def test_passive_length_with_a_plan(benchmark, report, appendix):
    """The error is that of rounding the expected counts."""
    plan = qkdcore.plan_key(30, 1e10, **TOLERANT)
    result = benchmark(qkdcore.key_length, **plan.expected_counts(), plan=plan)
    report(abs(result.length / REFERENCE_LENGTH - 1), 1e-3, appendix[0], goal=2000)


@pytest.mark.parametrize(("link", "steps", "length"), LABELLED.values(), ids=LABELLED)
def test_tuned_plan_with(benchmark, report, appendix, link, steps, length):
    plan = benchmark.pedantic(qkdcore.plan_key, kwargs=link | steps, setup=forget, rounds=3)
    report(max(0, 1 - plan.length / length), 1e-4, appendix[0], goal=3)


@pytest.mark.parametrize(("link", "steps", "length"), LABELLED.values(), ids=LABELLED)
def test_length_with(benchmark, report, appendix, link, steps, length):
    plan = qkdcore.plan_key(**link, **steps)
    given = plan.expected_counts() | {"plan": plan}
    result = benchmark.pedantic(qkdcore.key_length, kwargs=given, setup=forget, rounds=5)
    report(max(0, 1 - result.length / length), 1e-3, appendix[0], goal=20)


def forget():
    """A line that was verified once is remembered, and a stored plan's is not."""
    labels._verified_line.cache_clear()


@pytest.mark.parametrize(
    ("loss_db", "signals", "theirs"),
    [(0, 1e10, 0.2222), (20, 1e10, 1.75e-3), (30, 1e10, 1.32e-4), (20, 1e8, 1.20e-3)],
)
def test_kamin_burniston_and_tan(benchmark, report, appendix, loss_db, signals, theirs):
    """Their bits per pulse, as a share of ours at their settings, stand in the column of errors.

    They are read off a figure in the history of the authors' repository, and may differ from the
    paper's. Only α is tuned. Their epsilons are half of our least, which costs them one bit in 266.
    """
    plan = benchmark(
        qkdcore.plan_key, loss_db, signals, receiver="passive", dark_max=0, count_mismatched=True,
        intensities=(0.8, 0.2), probabilities=(1, 0), probabilities_x=(0.5, 0.5), pz=0.8,
        misalignment=math.sin(0.03) ** 2, f=1.1, eps_sec=1e-80, eps_cor=1e-80,
    )  # fmt: skip
    benchmark.extra_info.update(ours=plan.rate, theirs=theirs)
    report(theirs / plan.rate, 1, appendix[0])


@pytest.mark.parametrize(("spread", "theirs"), [(0, 2.18e-4), (0.02, 1.25e-4), (0.05, 4.57e-5)])
def test_tupkary_et_al(benchmark, report, appendix, spread, theirs):
    """As above, with efficiencies within ± the spread, and detectors that are not swapped.

    Their figures are an evaluation of the formula in their public code, and not from their paper.
    """
    plan = benchmark(
        qkdcore.plan_key, 20 - 10 * np.log10(0.7), 1e12, mismatch=2 * spread / (1 + spread),
        intensities=(0.9, 0.1, 0), probabilities=(1 / 3,) * 3, pz=0.5, sample_z=0.05, dark=2e-6,
        misalignment=math.sin(math.radians(2)) ** 2, f=1.16, eps_sec=1e-12, eps_cor=1e-12,
    )  # fmt: skip
    benchmark.extra_info.update(ours=plan.rate, theirs=theirs)
    report(theirs / plan.rate, 1, appendix[0])
