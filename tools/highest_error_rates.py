"""Find the highest error rate at which a simulated run gives two equal keys, in steps of 0.05%.

It prints the figures of docs/protocol.md, and takes under a minute.
"""

from bisect import bisect_left

from scipy import optimize

import qkdcore

SIGNALS = 2e7
LINK = {"dark": 1e-9, "source": "single-photon", "f": "built-in"}
RATES = [step / 2000 for step in range(200, 340)]
PREPROCESSING = {
    "none": [{}],
    "noise": [{"q": q} for q in (0.2, 0.25, 0.3)],
    "blocks": [{"m": m, "q": q} for m in (5, 10, 20) for q in (0.2, 0.27)],
    "distillation": [{"distil": distil, "sample_z": None} for distil in (3, 4)],
}


def plan_at(p: float, settings: dict) -> qkdcore.Plan:
    return qkdcore.plan_key(0, SIGNALS, misalignment=p, **LINK, **settings)


def rates_with_key(settings: dict) -> list[float]:
    """Return the error rates at which a plan expects a key."""
    return RATES[: bisect_left(RATES, True, key=lambda p: not plan_at(p, settings).has_key)]


def real_key(plan: qkdcore.Plan) -> bytes:
    """Return the key that both sides get, which is empty if the run's counts allow none."""
    run, exchange = qkdcore.simulate_run(plan, rng=1), {}
    if plan.distil > 1:
        exchange["parities"] = qkdcore.alice_parities(run.alice, distil=plan.distil)
        exchange["verdicts"] = qkdcore.bob_verdicts(run.bob, exchange["parities"])
    blocks = {"m": plan.m, "q": plan.q, "distil": plan.distil}
    leak = qkdcore.needed_leak(len(run.alice), run.p, **blocks, verdicts=exchange.get("verdicts"))
    length = qkdcore.key_length(**run.counts, leak=leak, plan=plan)
    if length.length < 8:
        return b""
    key, message = qkdcore.alice_key(run.alice, length, p=run.p, **exchange)
    if qkdcore.bob_key(run.bob, message, parities=exchange.get("parities")) != key:
        raise RuntimeError("the two keys differ")
    return key


def longest_run_threshold(settings: dict) -> float:
    """Return the error rate up to which the longest run that can be processed expects a key."""

    def sign(p: float) -> float:
        return qkdcore.plan_key(0, 2e9, misalignment=p, **LINK, **settings).has_key - 0.5

    return optimize.bisect(sign, RATES[0], RATES[-1], xtol=5e-5)


if __name__ == "__main__":
    for name, candidates in PREPROCESSING.items():
        rates, best = max(((rates_with_key(c), c) for c in candidates), key=lambda x: len(x[0]))
        p, key = next((p, key) for p in rates[::-1] if (key := real_key(plan_at(p, best))))
        blocks = {each: value for each, value in best.items() if each != "sample_z"}
        print(
            f"{name}, {best}: a key of {8 * len(key)} bits at {p:.2%}; "
            f"2e9 photons expect one up to {longest_run_threshold(best):.2%}; "
            f"the asymptotic threshold is {qkdcore.threshold('bb84', **blocks):.2%}",
            flush=True,
        )
