"""Count the simulated runs that error correction fails on, with the leak of `needed_leak`.

    python tools/count_failures.py --bits 1e7 --runs 300 0.03 0.07 0.11

Errors are independent, and every run is repeatable. A range such as 0.03:0.11 draws each run's
error rate from it, and so tries a different code each time.
"""

import argparse
import math

import numpy as np
from scipy import stats

from qkdcore import ReconciliationError, needed_leak
from qkdcore._postprocessing.bits import packed
from qkdcore._postprocessing.frames import Frames, corrected, syndromes
from qkdcore._postprocessing.progress import unreported


def fails(rng: np.random.Generator, bits: int, p: float, m: int) -> bool:
    """Whether Bob misses Alice's bits, if he has m votes on each that are wrong at the rate p."""
    frames = Frames(bits, needed_leak(bits * m, p, m=m), soft=m > 1)
    alice = packed("bits", rng.integers(2, size=bits, dtype=np.uint8))

    def evidence(start: int, stop: int) -> np.ndarray:
        wrong = sum(rng.random(stop - start) < p for _ in range(m))
        return (m - 2 * wrong) * (0.5 - alice.unpacked(start, stop)) * (2 * math.log((1 - p) / p))

    sent = syndromes(frames, alice, unreported)
    try:
        bob = corrected(frames, sent, evidence, unreported, workers=1)
    except ReconciliationError:
        return True
    return not np.array_equal(bob.data, alice.data)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("rates", nargs="+", help="error rates, or ranges LOW:HIGH")
    parser.add_argument("--bits", type=float, default=1e7, help="that Alice keeps in a run")
    parser.add_argument("--m", type=int, default=1, help="the block length")
    parser.add_argument("--runs", type=int, default=300, help="with no failure, 300 bound 1%%")
    given = parser.parse_args(arguments)
    for text in given.rates:
        ends, failed = [float(end) for end in text.split(":")], []
        for run in range(given.runs):
            rng = np.random.default_rng([run, *text.encode()])
            if fails(rng, int(given.bits), p := rng.uniform(ends[0], ends[-1]), given.m):
                failed.append(f"{run} (p = {p:.5f})")
        bound = stats.binomtest(len(failed), given.runs, alternative="less").proportion_ci().high
        print(
            f"p = {text}: {len(failed)} of {given.runs} runs failed; "
            f"the rate is under {bound:.2%} with 95% confidence",
            *(f"  run {each}" for each in failed),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
