"""`qkdcore examples`."""

from importlib import resources
from pathlib import Path

import click

from .errors import report


@click.command(short_help="Copy the manual's example files into a folder.")
@click.argument("folder", default="examples", type=click.Path(file_okay=False, path_type=Path))
def examples(folder: Path) -> None:
    """Copy the example tables and plans into FOLDER, which is "examples" unless you name another.

    All their numbers are made up. A file that is already there is never replaced.

    \b
      qkdcore examples
      qkdcore key-length examples/counts.csv --plan examples/plan.json
    """
    folder.mkdir(parents=True, exist_ok=True)
    shipped = resources.files("qkdcore").joinpath("_examples")
    for example in sorted(shipped.iterdir(), key=lambda each: each.name):
        content, path = example.read_bytes(), folder / example.name
        try:
            with path.open("xb") as file:
                file.write(content)
        except FileExistsError:
            if not (path.is_file() and path.read_bytes() == content):
                report("warning", f"{path} differs from the example, and is left as it is")
                continue
        click.echo(path)
