"""The examples in the README, the docs and the docstrings run as they are written."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import qkdcore

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_doctest(text, namespace):
    test = doctest.DocTestParser().get_doctest(text, namespace, "example", None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted > 0
    assert result.failed == 0


def test_the_readme_session():
    run_doctest("\n".join(blocks(PAGES[0], "pycon")), {})


@pytest.mark.parametrize(
    "name", [name for name in qkdcore.__all__ if ">>>" in (getattr(qkdcore, name).__doc__ or "")]
)
def test_docstrings(name):
    function = getattr(qkdcore, name)
    run_doctest(function.__doc__, {**vars(qkdcore), **function.__globals__})


@pytest.mark.parametrize(
    "session",
    [part for page in PAGES for text in blocks(page, "console") for part in text.split("$ ")[1:]],
    ids=lambda session: session.partition("\n")[0],
)
def test_commands_print_what_is_shown(session, tmp_path):
    command, _, shown = session.partition("\n")
    arguments = [sys.executable, "-m", *shlex.split(command)]
    printed = subprocess.check_output(arguments, cwd=tmp_path, text=True)
    for got, expected in zip(printed.splitlines(), shown.strip().splitlines(), strict=True):
        if expected.startswith("best q"):  # on a flat maximum, the last digits follow the roundings
            assert float(got.split()[-1]) == pytest.approx(float(expected.split()[-1]), abs=1e-4)
        else:
            assert got == expected


@pytest.mark.parametrize("name", ["api", "two-rounds", "protocol"])
def test_examples_in_the_docs(name):
    examples = blocks(ROOT / "docs" / f"{name}.md", "python")
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
