"""Print the requirements of one of the project's extras, one to a line."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

EXTRAS = tomllib.loads(Path("pyproject.toml").read_text())["project"]["optional-dependencies"]


def requirements(extra: str) -> Iterator[str]:
    for requirement in EXTRAS[extra]:
        if own := re.fullmatch(r"qkdcore\[(.*)\]", requirement):
            for name in own[1].split(","):
                yield from requirements(name)
        else:
            yield requirement


print("\n".join(requirements(sys.argv[1])))
