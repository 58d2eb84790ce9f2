"""A new setting of a link needs its declaration, the public signatures and its formula alone."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qkdcore
from qkdcore._link.record import Rows
from qkdcore._link.setting import PARAMETERS
from qkdcore._link.tuning import into_curves

EDITS = {
    "_link/setting.py": (
        "    dead_time: Annotated[",
        '    drift: Annotated[float, Parameter(RATE, "A new rate.")] = 0.0\n',
    ),
    "_api/links.py": ("    dead_time: ArrayLike = ", "    drift: ArrayLike = 0.0,\n"),
}
# The formula is compiled, so this stands in for it: it notes what the kernels are given.
PROGRAM = """
import json
from click.testing import CliRunner
from qkdcore import link_rate, reach
from qkdcore._cli import main
from qkdcore._link import batches, optimum, rate, tuning

seen = {}

def watch(module, name, drift_of):
    called = getattr(module, name)
    def watched(*arguments):
        seen.setdefault(f"{module.__name__}.{name}", set()).update(drift_of(*arguments))
        return called(*arguments)
    setattr(module, name, watched)

for module in (batches, tuning):
    watch(module, "Rows", lambda source, columns: columns["drift"].tolist())
for module, name in ((optimum, "tune"), (rate, "margin")):
    watch(module, name, lambda link, *_: [link.drift])

def command(line, text=None):
    done = CliRunner().invoke(main, f"link --m 1 {line}", input=text)
    return done.stdout or done.stderr

shape = link_rate([10, 20], drift=[[0.125], [0.25]]).rate.shape
reach(dark=1e-6, drift=0.25)
kernels = {name: sorted(values) for name, values in seen.items()}
lines = ["--help", "--loss 1 --drift 1%,2%", "--loss 1 --drift 0.7", "--loss 1,2"]
table = command("--input -", "loss,Drift (%)\\n1,3\\n")
print(json.dumps([shape, kernels, *map(command, lines), table]))
"""


@pytest.mark.slow
def test_checks_searches_options_and_columns_follow_from_a_declaration(tmp_path):
    copy = tmp_path / "qkdcore"
    shutil.copytree(Path(qkdcore.__file__).parent, copy)
    for name, (before, line) in EDITS.items():
        text = (copy / name).read_text("utf-8")
        (copy / name).write_text(text.replace(before, line + before), "utf-8")
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path)
    shape, kernels, usage, grid, refusal, without, table = json.loads(printed)
    assert shape == [2, 2]
    assert sorted(kernels.values()) == [[0.125, 0.25]] * 2 + [[0.25]] * 2
    assert "A new rate." in usage
    assert "drift must be a number from 0 to 0.5" in refusal
    for output, values in ((grid, ["0.01", "0.02"]), (table, ["0.03"])):
        header, *rows = (line.split(",") for line in output.splitlines())
        assert [row[header.index("drift")] for row in rows] == values
    assert "rate" in without
    assert "drift" not in without  # so released outputs still resume


@pytest.mark.parametrize("name", [*sorted(PARAMETERS.keys() - {"loss_db"}), "undeclared"])
def test_links_that_differ_in_any_setting_do_not_prune_each_other(name):
    columns = dict.fromkeys(PARAMETERS, np.zeros(3)) | {"loss_db": np.array([3.0, 2, 1])}
    columns["mu"] = np.full(3, np.nan)
    order, capped = into_curves(columns | {name: np.array([0, 0.1, 0])})
    assert (order.tolist(), capped.tolist()) == ([2, 0, 1], [0, 1, 0])


def test_a_kernel_refuses_links_that_lack_a_setting_that_it_reads():
    columns = dict.fromkeys(PARAMETERS, 0.0)
    Rows("laser", columns)
    del columns["afterpulse"]
    with pytest.raises(KeyError, match="afterpulse"):
        Rows("laser", columns)
