"""The layers of pyproject.toml hold for the kernels too, which import-linter cannot read."""

import re
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CONTRACT = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
DEPTH = {
    name: depth
    for depth, layer in enumerate(CONTRACT["contracts"][0]["layers"])
    for name in re.findall(r"\w+", layer)
}
KERNELS = sorted(path.relative_to(ROOT) for path in (ROOT / "qkdcore").rglob("*.p[yx][xd]"))


def wrong_imports(path, text):
    """Return the layers that a kernel's source imports, and that are not under its own."""
    own, package = Path(path.parts[1]).stem, ".".join(path.parent.parts)
    found = re.findall(r"^\s*(?:from\s+([\w.]+)\s+)?c?import\s+\(?\s*([\w., ]+)", text, re.M)
    modules = [
        f"{resolve_name(source, package)}.{name.strip()}" if source else name.strip()
        for source, names in found
        for name in names.split(",")
    ]
    layers = {module.split(".")[1] for module in modules if module.startswith("qkdcore.")}
    return {layer for layer in layers - {own} if DEPTH.get(layer, -1) <= DEPTH[own]}


@pytest.mark.parametrize("path", KERNELS, ids=str)
def test_kernels_import_downwards(path):
    assert not wrong_imports(path, (ROOT / path).read_text("utf-8"))


@pytest.mark.parametrize(
    "line",
    [
        "from .._qubit.states cimport Channel",
        "from .. cimport _schur, _qubit",
        "cimport qkdcore._qubit.states",
        "    from qkdcore._qubit import (\n    sides)",
    ],
)
def test_an_upward_import_is_seen(line):
    assert wrong_imports(Path("qkdcore/_kernels/block.pyx"), line) == {"_qubit"}


def test_importing_loads_only_what_a_rate_needs():
    script = (
        "import sys, qkdcore; qkdcore.key_rate('bb84', 0.1, m=9, q=0.2); print(*sys.modules)\n"
        "assert set(qkdcore.__all__) <= set(dir(qkdcore))\n"
        "for name in qkdcore.__all__: getattr(qkdcore, name)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    later = ["_scan_tasks", "_scan", "_tables", "_plots", "_certify", "_finite", "_link", "_cli"]
    assert not {"scipy", "click", *(f"qkdcore.{name}" for name in later)} & set(loaded)
