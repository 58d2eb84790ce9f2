"""The examples in the README, the manual and the docstrings run as they are written."""

import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qkdcore

ROOT = Path(__file__).parent.parent
MANUAL = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(MANUAL.rglob("*.md"))]
FENCED = re.compile(r"^```(\S*)\n(.*?)^```", re.M | re.S)


def examples(page):
    blocks = FENCED.findall(page.read_text("utf-8"))
    return [(language, text) for language, text in blocks if language in RUNNERS]


def run_doctest(text, namespace):
    test = doctest.DocTestParser().get_doctest(text, namespace, "example", None, 0)
    result = doctest.DocTestRunner().run(test, clear_globs=False)
    assert result.attempted > 0
    assert result.failed == 0
    namespace |= test.globs


def run_commands(text, namespace):
    for session in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)[1:]:
        command, _, shown = session.partition("\n")
        arguments = [sys.executable, "-m", *shlex.split(command)]
        printed = subprocess.check_output(arguments, encoding="utf-8")
        for got, expected in zip(printed.splitlines(), shown.strip().splitlines(), strict=True):
            # On a flat maximum, the last digits follow roundings.
            if re.fullmatch(r"best q +[\d.]+", expected):
                wanted = float(expected.split()[-1])
                assert float(got.split()[-1]) == pytest.approx(wanted, abs=1e-4)
            else:
                assert got == expected


RUNNERS = {"python": exec, "pycon": run_doctest, "console": run_commands}


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    """A page's examples share their names and their folder, as a reader's do."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    namespace = {}
    for language, text in examples(page):
        RUNNERS[language](text, namespace)
    plt.close("all")


@pytest.mark.parametrize(
    "name", [name for name in qkdcore.__all__ if ">>>" in (getattr(qkdcore, name).__doc__ or "")]
)
def test_docstrings(name):
    documented = getattr(qkdcore, name)
    run_doctest(documented.__doc__, vars(qkdcore) | vars(sys.modules[documented.__module__]))


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path)


def test_the_source_names_pages_that_exist():
    sources = [*(ROOT / "qkdcore").rglob("*.py"), *(ROOT / "qkdcore").rglob("*.pyx")]
    text = "".join(path.read_text("utf-8") for path in sources)
    named = set(re.findall(r"docs/([\w/-]+\.md)", text))
    assert named
    assert [name for name in named if not (MANUAL / name).exists()] == []


@pytest.mark.parametrize("name", qkdcore.__all__)
def test_help_opens_with_a_signature_that_fits_the_screen(name):
    public = getattr(qkdcore, name)
    if not (inspect.isclass(public) and issubclass(public, Exception)):
        assert len(name + str(inspect.signature(public))) < 1800


def test_the_index_leads_to_every_page():
    listed = re.findall(r"^[a-z-]+$", (MANUAL / "index.md").read_text("utf-8"), re.M)
    assert sorted([*listed, "index"]) == sorted(page.stem for page in MANUAL.glob("*.md"))


def test_the_package_and_its_citation_have_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == qkdcore.__version__
    assert f"\nversion: {qkdcore.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_narrow_enough_for_a_phone(page):
    rules = re.findall(r"^\|(?: *:?-+:? *\|)+$", prose(page), re.M)
    assert [rule for rule in rules if rule.count("|") - 1 > 3] == []
