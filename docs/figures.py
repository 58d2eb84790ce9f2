"""Draws the figures on correlated noise and finite keys into this folder, in a few minutes."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qkdcore

HERE = Path(__file__).parent
TITLES = {"bb84": "BB84", "six-state": "six-state"}
BLUE, ORANGE, RED = "#0066b3", "#d98200", "#cc2222"
FINE = 2e-4  # of a finite threshold


def lengths(first, last, points):
    return sorted({round(m) for m in np.geomspace(first, last, points)})


def with_infinite_second_round(protocol, m):
    """Return the threshold for the beta distribution with a = 2√m, which is near the best."""
    a = 2 * math.sqrt(m)
    noise = {"q": a / (2 * a + 1), "correlation": 1 / (2 * a + 2), "q2": 0.5}
    return qkdcore.threshold(protocol, m=m, m2=math.inf, **noise)


def draw_thresholds(ax, protocol, one_round, two_rounds):
    def best(m, **keywords):
        return qkdcore.best_threshold(protocol, m=m, **keywords).p

    curves = [
        ("independent noise", BLUE, lengths(1, 3000, 24), best),
        (
            "correlated noise",
            ORANGE,
            lengths(1, one_round, 11),
            lambda m: best(m, correlation=None),
        ),
        (
            "correlated noise, and an infinite second round",
            RED,
            lengths(2, two_rounds, 10),
            lambda m: with_infinite_second_round(protocol, m),
        ),
    ]
    for label, color, blocks, threshold in curves:
        ax.semilogx(blocks, [100 * threshold(m) for m in blocks], color=color, label=label)
    for color, p in ((BLUE, best(math.inf)), (RED, best(math.inf, m2=math.inf, correlation=None))):
        ax.axhline(100 * p, color=color, linestyle=":", linewidth=1)
        ax.text(
            2800,
            100 * p + 0.01,
            f"limit {math.floor(1e6 * p) / 1e6:.4%}",
            color=color,
            ha="right",
            va="bottom",
        )
    ax.set(title=TITLES[protocol], xlabel="block length $m$", xlim=(1, 3000))
    ax.set_ylim(top=100 * p + 0.09)


def draw_rates(ax, protocol, first, last):
    p = np.linspace(first, last, 13)
    for label, color, correlation, blocks in (
        ("independent", BLUE, 0.0, range(1, 251)),
        ("correlated", ORANGE, None, [1, 2, 3, 5, 7, 9, 13, 17, 21, 29, 37]),
    ):
        best = qkdcore.best_key_rate(protocol, p, m=blocks, correlation=correlation)
        ax.semilogy(100 * p, best.rate, color=color, label=f"{label} noise")
    ax.set(title=TITLES[protocol], xlabel="error rate $p$ (%)")


def save(name, y_label, draw, *arguments):
    figure = Figure((8.4, 3.9), layout="constrained")
    axes = figure.subplots(1, 2)
    for ax, protocol, each in zip(axes, TITLES, arguments, strict=True):
        draw(ax, protocol, *each)
        ax.grid(alpha=0.25)
    axes[0].set_ylabel(y_label)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(HERE / name, dpi=170)


def finite_thresholds(signals, choices):
    """Yield the highest error rate at which one of the choices gives single photons a key.

    That rises with the number of signals, and so does the best choice's place in the list.
    """
    error, place = 0.01, 0

    def keyed(count, error, choice):
        link = {"source": "single-photon", "misalignment": error}
        return qkdcore.plan_key(0, count, **link, **choice).has_key

    for count in signals:
        for index in range(place, len(choices)):
            before, step = error, FINE
            while keyed(count, error + step, choices[index]):
                error, step = error + step, 2 * step
            while (step := step / 2) >= FINE:
                error += step * keyed(count, error + step, choices[index])
            if error > before:
                place = index
            elif index > place:
                break
        yield error


def save_finite_thresholds(name):
    figure = Figure((6.4, 4.2), layout="constrained")
    ax, signals = figure.subplots(), 10.0 ** np.arange(5, 16)
    for label, color, choices in (
        (
            "distillation, 2 to 12 (two-way)",
            RED,
            [{"distil": b, "sample_z": None} for b in range(2, 13)],
        ),
        (
            "noise and blocks, 2 to 95",
            ORANGE,
            [{"m": m, "q": None} for m in (2, 3, 5, 11, 23, 47, 95)],
        ),
        ("added noise", BLUE, [{"q": None}]),
        ("no preprocessing", "0.3", [{}]),
    ):
        found = [100 * each for each in finite_thresholds(signals, choices)]
        ax.semilogx(signals, found, color=color, label=label)
    ax.set(xlabel="signals", ylabel="highest error rate with a key (%)", xlim=(1e5, 1e15))
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    figure.savefig(HERE / name, dpi=170)


if __name__ == "__main__":
    save("thresholds.png", "threshold (%)", draw_thresholds, (200, 2000), (60, 300))
    rates = "secret bits per sifted bit"
    save("correlated-rates.png", rates, draw_rates, (0.12, 0.126), (0.138, 0.1434))
    save_finite_thresholds("finite-thresholds.png")
