"""The share of the core's peak floating-point rate that the hot kernel reaches."""

import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from qkdcore import _schur

HERE = Path(__file__).parent
LANES = 4


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("kernel") / "kernel_rate.so"
    command = [*os.environ.get("CC", "cc").split(), "-O3", "-fno-math-errno", "-shared", "-fPIC"]
    command += [
        "-I",
        HERE.parent / "qkdcore" / "_kernels" / "vector",
        HERE / "kernel_rate.c",
        "-o",
        path,
        "-lm",
    ]
    subprocess.run(command, check=True)
    return ctypes.CDLL(path)


@pytest.mark.parametrize("rows", [24, 64, 128])
def test_share_of_peak(benchmark, report, library, rows):
    """Counts only the factorisations' own multiply-adds: rows³/6 for each sign and lane."""
    overlap, levels = _schur.reflection(rows - 1, 0.8, 0.6), np.geomspace(10, 0.01, rows)
    out, repeats = np.zeros(LANES), 10**8 // rows**3
    benchmark(library.run_kernel, rows, overlap.ctypes, levels.ctypes, repeats, out.ctypes)
    weighted = (levels / (levels + 1))[:, None] * overlap
    expected = -np.linalg.slogdet(np.eye(rows) - weighted @ weighted)[1]

    def at_peak():
        state = np.full(LANES, 0.5)
        library.run_peak(ctypes.c_long(repeats * rows**3 // 3 // 12), state.ctypes)

    report(abs(out[0] - expected), 1e-12, at_peak, "peak rate")
