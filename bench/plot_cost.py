"""Draw the cost of one rate against m, near the best threshold: plot_cost.py FILE."""

import sys
import timeit
from collections.abc import Callable
from functools import partial

import baseline
import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import qkdcore


def seconds(function: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeat))


def main(path: str) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    short = [2, 5, 10, 20, 50, 100, 200, 500]
    times = [seconds(partial(baseline.appendix_rate, 0.128, m, 0.3), 1 + (m < 99)) for m in short]
    ax.loglog(short, times, "s--", color="gray", markersize=3, label="BB84, by the appendix")
    lengths = np.unique(np.geomspace(1, 1e7, 29).round()).astype(int).tolist()
    for protocol, label in (("six-state", "six-state"), ("bb84", "BB84")):
        times = []
        for m in lengths:
            best = qkdcore.best_threshold(protocol, m=m, method="bound" if m > 5000 else "exact")
            q = best.q if best.q < 0.5 else 0.4  # q = 1/2 itself would be free
            times.append(seconds(partial(qkdcore.key_rate, protocol, best.p, m=m, q=q), 9))
        ax.loglog(lengths, times, "o-", markersize=3, label=label)
    ax.set(xlabel="block length m", ylabel="seconds for one rate")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1])
