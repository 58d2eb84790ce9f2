"""Draws the figures on correlated noise into this folder. It takes a few minutes."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qkdcore

HERE = Path(__file__).parent
TITLES = {"bb84": "BB84", "six-state": "six-state"}
BLUE, ORANGE, RED = "#0066b3", "#d98200", "#cc2222"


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


if __name__ == "__main__":
    save("thresholds.png", "threshold (%)", draw_thresholds, (200, 2000), (60, 300))
    rates = "secret bits per sifted bit"
    save("correlated-rates.png", rates, draw_rates, (0.12, 0.126), (0.138, 0.1434))
