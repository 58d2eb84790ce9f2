"""The guide's examples run as they are written."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from qkdcore._cli import main

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "finite-keys.md").read_text("utf-8")


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", GUIDE, re.M | re.S)), {})
    assert (tmp_path / "plan.json").exists()


def test_the_command_prints_what_is_shown(monkeypatch):
    monkeypatch.chdir(ROOT)
    [(command, shown)] = re.findall(r"^\$ qkdcore (.*?)\n(.*?)^```", GUIDE, re.M | re.S)
    assert CliRunner().invoke(main, shlex.split(command)).stdout == shown
