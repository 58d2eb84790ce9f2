from pathlib import Path

from click.testing import CliRunner

import qkdcore
from qkdcore._cli.examples import examples

SHIPPED = {path.name: path for path in Path(qkdcore.__file__).with_name("_examples").iterdir()}


def test_the_examples_are_copied_and_replace_nothing(tmp_path):
    folder = tmp_path / "new" / "folder"
    first = CliRunner().invoke(examples, [str(folder)])
    assert first.stdout.splitlines() == [str(folder / name) for name in sorted(SHIPPED)]
    assert all((folder / name).read_bytes() == path.read_bytes() for name, path in SHIPPED.items())

    (folder / "counts.csv").write_text("mine")
    again = CliRunner().invoke(examples, [str(folder)])
    assert (again.exit_code, (folder / "counts.csv").read_text()) == (0, "mine")
    assert again.stderr.count("\n") == again.stderr.count("counts.csv differs") == 1


def test_every_table_says_that_it_is_made_up():
    tables = [path for name, path in SHIPPED.items() if name.endswith(".csv")]
    assert tables
    assert all("made-up" in path.read_text("utf-8").splitlines()[0].lower() for path in tables)
