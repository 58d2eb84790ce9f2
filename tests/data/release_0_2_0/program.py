"""A user's program, written against version 0.2.0. Do not change it.

Run under that version, `python program.py` wrote the other files in this folder, but for its two
inputs, counts.csv and sites.csv.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import runpy
from pathlib import Path
from unittest import mock

import numpy as np

import qkdcore

HERE = Path(__file__).parent
FIBRE = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}
LINK = {"dark": 1.2e-6, "misalignment": 0.01, "f": 1.16}
RUN = {"intensities": [0.6, 0.1, 0], "probabilities": [0.9, 0.08, 0.02], "pz": 0.95}
COUNTS = {
    "key": [4_859_950, 72_102, 27],
    "test": [13_489, 210, 0],
    "errors": [147, 1, 0],
    "leak": 466_289,
}
PHOTON_COUNTS = {"key": 8_100_000, "test": 100_000, "errors": 1010, "leak": 1_330_000}
HARDWARE = "--dark 1.7e-6 --misalignment 3.3% --f 1.22"
# Each output, and the command that writes it when it is run in this folder.
OUTPUTS = {
    "link-grid.csv": f"link --km 0:180:6 --efficiency 4.5% --clock 2e6 {HARDWARE}",
    "link-table.csv": "link --input sites.csv --f 1.16 --m 1:5",
    "link-finite.csv": f"link --loss 10,20 --signals 1e9,1e11 --clock 1e9 {HARDWARE}",
    "scan.csv": "scan bb84 --p 0.1:0.16:3 --distil 1:4 --correlation 0,0.05",
}


def command(line, *more):
    """Run `python -m qkdcore` in this folder, without the cost of a new interpreter."""
    with (
        contextlib.chdir(HERE),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        mock.patch("sys.argv", ["qkdcore", *line.split(), *more]),
    ):
        try:
            runpy.run_module("qkdcore", run_name="__main__")
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"qkdcore {line} ended with the status {end.code}") from None
    return printed.getvalue()


def plans():
    """Plans with nothing left to tune, by the names of their files."""
    single = {"source": "single-photon", "pz": 0.9, "q": 0.01, "eps_sec": 1e-20}
    return {
        "plan-laser.json": qkdcore.plan_key(20, 1e9, alpha=1.0003, **RUN, **LINK),
        "plan-single-photon.json": qkdcore.plan_key(20, 1e9, alpha=1.001, **single, **LINK),
        "plan-array.json": qkdcore.plan_key([[15], [20]], [1e9, 1e10], alpha=1.0002, **RUN, **LINK),
    }


def results():
    """One of each class that a user may have pickled, as a scalar and as an array."""
    laser, photon, array = (qkdcore.Plan.load(HERE / name) for name in plans())
    return [
        qkdcore.link_rate(24, mu=0.48, **FIBRE),
        qkdcore.link_rate([20, 46, 60], q=None, m=range(1, 6), distil=range(1, 4), **FIBRE),
        qkdcore.reach(signals=1e9, alpha=1.002, **RUN, **LINK),
        laser,
        photon,
        array,
        qkdcore.key_length(**COUNTS, plan=laser),
        qkdcore.key_length(**PHOTON_COUNTS, plan=photon),
        qkdcore.key_length(**COUNTS | {"leak": [466_289, 3_000_000]}, signals=1e9, **RUN),
        qkdcore.entropies("six-state", 0.2, distil=[3, 4], q=0.01),
        qkdcore.best_key_rate("bb84", 0.125, m=9, correlation=None),
        qkdcore.best_threshold("bb84", distil=range(1, 4)),
        qkdcore.certify("bb84", 0.12, m=5, q=0.25, correlation=0.02),
    ]


def fields(result):
    """A result's fields, as JSON holds them."""
    values = {each.name: getattr(result, each.name) for each in dataclasses.fields(result)}
    return {
        name: fields(value) if dataclasses.is_dataclass(value) else np.asarray(value).tolist()
        for name, value in values.items()
    }


def numbers():
    """Rates at given settings."""
    laser = qkdcore.link_rate([0, 24, 44], mu=0.48, **FIBRE)
    link = json.loads(command(f"link --loss 46 --mu 0.5 --m 5 --q 0.1 --json {HARDWARE}"))
    return [
        *laser.rate.tolist(),
        *laser.gain.tolist(),
        *laser.qber.tolist(),
        qkdcore.link_rate(47, mu=0.56, distil=2, q=0.002, **FIBRE).rate,
        qkdcore.link_rate(49, source="single-photon", m=7, q=0.2, method="bound", **FIBRE).rate,
        qkdcore.key_rate("bb84", 0.125, m=29, q=0.3, correlation=0.02),
        qkdcore.threshold("six-state", distil=5),
        link["rate"],
        link["gain"],
        qkdcore.BestThreshold(0.1, 1, 0.2, 1, 0.0, True, 0.0, 3, True).distil,
    ]


def lengths():
    """Key lengths in bits at given settings."""
    laser, photon, array = (qkdcore.Plan.load(HERE / name) for name in plans())
    expected = {name: np.round(getattr(array, f"expected_{name}")) for name in COUNTS}
    single = {"source": "single-photon", "signals": 1e9, "pz": 0.9}
    return [
        *(x for plan in plans().values() for x in np.ravel(plan.length).tolist()),
        dataclasses.replace(laser, eps_sec=1e-12).length,
        array.at(1, 0).length,
        qkdcore.key_length(**COUNTS, plan=laser, certify=True).length,
        qkdcore.key_length(**PHOTON_COUNTS, plan=photon).length,
        *qkdcore.key_length(**expected, plan=array).length.ravel().tolist(),
        qkdcore.key_length(**COUNTS, signals=1e9, **RUN).length,
        qkdcore.key_length(**COUNTS, signals=1e9, alpha=1.0005, eps_cor=1e-9, **RUN).length,
        qkdcore.key_length(**PHOTON_COUNTS, **single).length,
        json.loads(command("key-length counts.csv --plan plan-laser.json --json"))["length"],
    ]


def optima():
    """What searches find."""
    return [
        qkdcore.link_rate(20, **LINK).rate,
        qkdcore.link_rate(47, q=None, m=range(1, 21), distil=range(1, 7), **FIBRE).rate,
        qkdcore.reach(**FIBRE).loss_db,
        qkdcore.reach(q=None, m=5, **FIBRE).loss_db,
        qkdcore.plan_key(20, 1e10, **LINK).length,
        qkdcore.plan_key(30, 1e10, intensities=[None, None, 2e-4], q=None, **LINK).length,
        qkdcore.plan_key(10, 1e7, source="single-photon", **LINK).length,
    ]


def parameters():
    """The parameters of the public functions, classes and methods, and the commands' options."""
    public = {name: getattr(qkdcore, name) for name in qkdcore.__all__}
    public |= {f"Plan.{name}": getattr(qkdcore.Plan, name) for name in ("at", "save", "load")}
    found = {
        name: [
            [each.name, each.kind.name, repr(each.default)]
            for each in inspect.signature(called).parameters.values()
        ]
        for name, called in public.items()
        if not (inspect.isclass(called) and issubclass(called, Exception))
    }
    for name in ("rate", "threshold", "scan", "link", "key-length", "certify", "reproduce"):
        lines = command(f"{name} --help").partition("Options:")[2].splitlines()
        found[f"qkdcore {name}"] = [line.split()[0] for line in lines if line.startswith("  --")]
    return found


if __name__ == "__main__":
    for name, plan in plans().items():
        plan.save(HERE / name)
    (HERE / "results.pickle").write_bytes(pickle.dumps(results(), protocol=4))
    expected = {each.__name__: each() for each in (numbers, lengths, optima, parameters)}
    expected["results"] = [fields(result) for result in results()]
    (HERE / "expected.json").write_text(json.dumps(expected))
    for name, line in OUTPUTS.items():
        command(line, "--output", name)
