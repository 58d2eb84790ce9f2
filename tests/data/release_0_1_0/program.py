"""A user's program, written against version 0.1.0. Do not change it.

Run under that version, `python program.py` wrote the other files in this folder.
"""

import inspect
import json
import math
import pickle
import subprocess
import sys

import numpy as np

import qkdcore

SCAN = {"protocol": ["bb84", "six-state"], "p": [0.02, 0.11, 0.123, 0.2], "m": range(1, 10)}


def command(line):
    arguments = [sys.executable, "-m", "qkdcore", *line.split()]
    return subprocess.check_output(arguments, text=True)


def results():
    """One of each class that a user may have pickled."""
    return [
        qkdcore.entropies("bb84", 0.12, m=9, q=0.27),
        qkdcore.entropies("six-state", [0.1, 0.14], m=3, q=0.2, m2=2, q2=0.1, beta=0.99),
        qkdcore.best_key_rate("bb84", 0.123, m=range(1, 30)),
        qkdcore.best_key_rate("six-state", np.array([0.1, 0.3]), px=0.3, py=0.25, f=1.05),
        qkdcore.best_threshold("six-state", m=[5, math.inf]),
        qkdcore.certify("bb84", 0.12, m=5, q=0.25),
        qkdcore.preprocess([0, 1, 1] * 8, m=3, q=0.3, m2=2, q2=0.1, rng=7),
    ]


def numbers():
    key, syndromes = results()[-1]
    columns = qkdcore.scan("bb84", input={"link": ["A", "B"], "QBER (%)": [3, 11]}, q=0.1, f=1.1)
    zero, plus = [[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]
    rate = json.loads(command("rate bb84 12% --m 50 --q 0.28 --px 0.11 --f 1.01 --json"))
    return [
        qkdcore.key_rate("BB84", 0.12, m=500, q=0.3, method="bound", workers=2),
        *qkdcore.threshold("6-state", m=[1, 250], q=0.3121).tolist(),
        qkdcore.threshold("bb84", m=9, q=0.41, m2=math.inf, q2=0.49),
        qkdcore.mixture_entropy(zero, plus, 4, alpha=0.3, beta=0.7),
        float(qkdcore.wigner_d(1.5, 0.3)[0, 1]),
        *qkdcore.log_likelihoods([0, 1, 1] * 8, syndromes, p=0.1, m=3, q=0.3, m2=2, q2=0.1),
        *key.tolist(),
        *columns["rate"].tolist(),
        len(columns),
        rate["rate"],
        qkdcore.BestThreshold(0.1, 1, 0.2, 1, 0.0, True).q,
        qkdcore.BestRate(0.1, -2.3, 1, 0.2, 1, 0.0, True, True).q,
    ]


def parameters():
    """The public functions' parameters, and the commands' options."""
    found = {
        name: [
            [each.name, each.kind.name, repr(each.default)]
            for each in inspect.signature(function).parameters.values()
        ]
        for name in qkdcore.__all__
        if inspect.isfunction(function := getattr(qkdcore, name))
    }
    for name in ("rate", "threshold", "scan", "certify", "reproduce"):
        lines = command(f"{name} --help").partition("Options:")[2].splitlines()
        found[f"qkdcore {name}"] = [line.split()[0] for line in lines if line.startswith("  --")]
    return found


if __name__ == "__main__":
    with open("results.pickle", "wb") as file:
        pickle.dump(results(), file, protocol=4)
    with open("expected.json", "w") as file:
        json.dump({"numbers": numbers(), "parameters": parameters()}, file)
    qkdcore.scan(**SCAN, output="scan.csv")
