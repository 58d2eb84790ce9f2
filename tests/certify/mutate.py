"""Delete each error term of the certificates in turn, and check that a test then fails.

Run `python tests/certify/mutate.py [word]` in a built checkout after changing a bound; a word picks
the mutations that contain it. It works on a copy, and takes a few minutes.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]

# For each file: the text of an error term or a guard, and what is left without it.
MUTATIONS = {
    "balls": [
        ("const_log2()).lower()", "const_log2()).mid()"),
        ("const_log2()).upper()", "const_log2()).mid()"),
        ("bits.is_finite() and bits >", "bits >"),
        ("bits.is_finite() and bits <", "bits <"),
    ],
    "blocks": [
        ("lower - drift", "lower"),
        ("entropy + left_out", "entropy"),
        ("1 + distance - trace", "1 - trace"),
        ("1 + distance - trace", "distance"),
        ("a.union(b)", "a"),
    ],
    "bob": [(" + within(s * term)", "")],
    "certificate": [
        ("while not end >= rounded", "while False"),
        ("number.lower()", "number.mid()"),
    ],
    "finite": [
        (" - verification + 1 - length", " + 1 - length"),
        ("score - claim.leak", "score"),
        ("spare -= _permutation_cost(claim, gamma)", "pass"),
        ("(to_independence + free", "(free"),
        (" + free * (raw_bits + 1).log())", ")"),
        (" / arb.const_log2() + 1", " / arb.const_log2()"),
        ("arb(claim.eps_sec) / claim.plans", "arb(claim.eps_sec)"),
        ("allowed -= pulse.others()", "pass"),
        (" + pulse.others() <= allowed", " <= allowed"),
        ("and lies_above(z, claim.alpha, claim.q)", ""),
        ("(not has_x_key or lies_above(x, claim.alpha, claim.q))", "True"),
        ("if claim.log_factors and not proves_factors(", "if False and not proves_factors("),
    ],
    "pulse_bound": [
        (".max(peak)", ""),
        (" + claim.intensity_offset", ""),
        ("(gain[i] * least).max(gain[i] * most)", "gain[i] * most"),
        ("(gain[i] * least).max(gain[i] * most)", "gain[i] * least"),
        ("choices += [{i: ends} for i, ends in self._ranges(_CUTOFF + 1).items()]", "pass"),
        ("r * (1 - d))]", "r)]"),
        ("if photons == 1 and branch.sure:", "if photons == 1:"),
        ("x_factor if claim.states == 4 else None", "x_factor"),
        ("factor is None or not self._claim.key_from[i]", "factor is None"),
    ],
    "tangents": [("holds(low, sigma) and holds(high, sigma)", "True")],
    "rounding_bounds": [
        (" * (1 + rounding(array.size))", ""),
        (".sqrt() + _UNDERFLOW", ".sqrt()"),
        ("rounding(len(right)) * size(left) * size(right)", "arb(0)"),
        ("size(target - rough) + error", "size(target - rough)"),
        ("size(target - rough) + error", "error"),
        (" and number.rel_accuracy_bits() >= _SURE_BITS", ""),
        ("error + misfit(matrix", "misfit(matrix"),
        (" + misfit(matrix, u * roots, vt)", ""),
        ("compound(skew, other_skew)", "skew"),
        ("compound(skew, other_skew)", "other_skew"),
        ("error + compound(left.skew, right.skew)", "error"),
        ("error + compound(left.skew, right.skew)", "compound(left.skew, right.skew)"),
        ("compound(left.skew, right.skew)", "left.skew"),
        ("compound(left.skew, right.skew)", "right.skew"),
        (" for side in sides) + distance)", " for side in sides))"),
        (" - self.distance", ""),
        (" if root > 0 else arb(0)", ""),
        ("self.distance + (1 + self.skew)", "(1 + self.skew)"),
        ("(1 + self.skew) * ", ""),
        (" * size(self.roots[rank:])", " * 0"),
    ],
    "flips": [("ball(-pairs)", "arb(0)"), ("ball(pairs / self.q)", "arb(0)")],
    "fourier": [
        ("return arb.nan()", "return arb(0)"),
        ("within(self._error**self._n)", "arb(0)"),
        (" + self._curvature * length**2 / 8", ""),
        ("self._error * (1 + 2 * end) + ", ""),
        (" * (1 + 2 * end)", ""),
        (" + self._spread * end**2 / 2", ""),
        ("(ceiling + error) **", "ceiling **"),
        (" + within(drift)", ""),
        ("within(share + drift)", "within(share)"),
        ("within(share + drift)", "within(drift)"),
        (" + within(tail)", ""),
        ("(self._peak + self._error) ** n", "self._peak**n"),
        (" + within(self._aliasing)", ""),
        ("within(base.abs_upper() ** n)", "arb(0)"),
    ],
    "matrices": [
        ("if not np.isfinite(rough).all()", "if False"),
        ("if not skew < 1e-6", "if False"),
        ("mean * (square / mean).log()", "mean * mean.log()"),
        ("lower += top * top.log() if top < 0.25 else arb.nan()", "pass"),
        (" if top < 0.25 else arb.nan()", ""),
        ("upper += square", "pass"),
        ("skew * matrix.nrows()", "0"),
    ],
    "one_block": [
        (" + (1 - kept) * arb.const_log2()", ""),
        ("if not distance < 1", "if False"),
        ("within(change) - ", "-"),
        ("9 * dimension", "9"),
        ("(entropy - change) / stretch", "entropy / stretch"),
        ("(entropy - change) / stretch", "entropy - change"),
        ("entropy * stretch + change", "entropy * stretch"),
        ("entropy * stretch + change", "entropy + change"),
        ("plus.distance.max(minus.distance)", "minus.distance"),
    ],
    "proof": [
        (" * least.exp()", ""),
        (" * most.exp()", ""),
        ("states.distance(m2)", "arb(0)"),
    ],
    "qubits": [(" + _remainder_limit(qubits, m)", "")],
    "block_factors": [
        (".max(self._ratio)", ""),
        ("arb(0) if row > n else bound", "arb(0) if row else bound"),
        ("arb(0) if row > n else bound", "bound if 0 < row <= n else arb(0)"),
        ("math.prod(others, start=spin.left_out)", "spin.left_out"),
        ("left_out + rounding", "rounding"),
        (" + rounding(_ROUNDINGS) * size(matrix)", ""),
        ("_ROUNDINGS = 32", "_ROUNDINGS = 0"),
    ],
    "approximate_states": [
        ("slack + x for", "arb(x) for"),
        ("arb(2).sqrt() * ", ""),
        ("moved + (1 - kept)", "moved"),
        ("moved + (1 - kept)", "1 - kept"),
        ("transform(m2, self.error,", "transform(m2, arb(0),"),
        ("(1 + self.error) ** m2 - 1", "self.error"),
    ],
    "terms": [
        ("copies * size(left) * size(right) * slack * (2 + slack)", "0"),
        ("rounding(8) * _sum(weights * scales)", "0"),
        ("_sum(weights[~kept])", "0"),
        ("error + self.error", "error"),
        ("error += lost", "pass"),
        ("spread=spread", "spread=0"),
    ],
    "../_cli/certify": [("context.next_minus(nearest)", "nearest")],
}


OF_FINITE_KEYS = ("finite", "pulse_bound", "tangents")


def passes(folder, name=""):
    tests = "tests/certify/error_terms" + "/test_finite.py" * (name in OF_FINITE_KEYS)
    command = [sys.executable, "-B", "-m", "pytest", "-xq", tests]
    status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    if status not in (0, 1):
        sys.exit(f"pytest could not run the tests: status {status}")
    return status == 0


def survivors(folder, word):
    for name, mutations in MUTATIONS.items():
        path = folder / "qkdcore" / "_certify" / f"{name}.py"
        source = path.read_text("utf-8")
        for term, rest in mutations:
            if source.count(term) != 1:
                yield f"{name}: {term!r} does not occur exactly once"
            elif word in f"{name} {term}":
                path.write_text(source.replace(term, rest), "utf-8")
                if passes(folder, name):
                    yield f"{name}: no test fails with {rest!r} for {term!r}"
        path.write_text(source, "utf-8")


def main(word=""):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("qkdcore", "tests"):
            shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        if not passes(folder):
            return "the tests fail before any mutation"
        return "\n".join(survivors(folder, word)) or None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
