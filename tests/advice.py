"""Doing what a command's messages suggest, to see where that leads."""

import re
import shlex
import warnings
from typing import NamedTuple

from click.testing import CliRunner

from qkdcore._cli import main

MAX_STEPS = 4

_QUOTED = r"""'(?:[^']|'"'"')*'"""
# A word after an option is its value if it is quoted, has a digit or an =, or ends the clause.
_VALUE = rf"{_QUOTED}|(?!--)[^\s;()']*[\d=][^\s;()']*(?<![,.:])|[\w-]+(?=$|[;,.)]| --| \()"
_OPTION = re.compile(rf"(?<![\w-])(--[a-z][\w-]*)(?: ({_VALUE}))?", re.MULTILINE)
_PLACEHOLDER = re.compile(r"\b(?:NAME|SETTING|FILE|A,B)\b")


class Outcome(NamedTuple):
    arguments: list[str]
    status: int
    stdout: str
    stderr: str
    followed: tuple[tuple[str, ...], ...]  # the suggestions that led here

    @property
    def passed(self):
        """Whether a column was declared to be no setting on the way."""
        return any("--pass" in each for each in self.followed)


def suggestions(command, text):
    """Return the runs of options in a text that could be typed as they stand."""
    options = {name: each for each in main.get_command(None, command).params for name in each.opts}
    found, end = [], None
    for match in _OPTION.finditer(text):
        flag, value = match.groups()
        if flag not in options:
            continue
        if options[flag].is_flag:
            words, stop = (flag,), match.end(1)
        elif value and not _PLACEHOLDER.search(value):
            words, stop = (flag, *shlex.split(value)), match.end()
        else:
            continue
        if match.start() - 1 == end:
            found[-1] += words
        else:
            found.append(words)
        end = stop
    return list(dict.fromkeys(found))


def follow(arguments, input=None, steps=MAX_STEPS):
    """Run a command, and again with each suggestion that it prints, and so on.

    Return the outcomes of all these runs, the first one first. A run that still gets advice is
    among them, since its user may stop there.
    """
    arguments = shlex.split(arguments) if isinstance(arguments, str) else list(map(str, arguments))
    outcomes, waiting, seen = [], [()], set()
    while waiting:
        followed = waiting.pop(0)
        if frozenset(followed) in seen:
            continue
        seen.add(frozenset(followed))
        line = [*arguments, *(word for each in followed for word in each)]
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            done = CliRunner().invoke(main, line, input=input, catch_exceptions=False)
        outcomes.append(Outcome(line, done.exit_code, done.stdout, done.stderr, followed))
        if len(followed) < steps:
            new = [each for each in suggestions(line[0], done.stderr) if each not in followed]
            waiting += [(*followed, each) for each in new]
    return outcomes


def check_advice(arguments, is_right, input=None):
    """Assert that advice leads to a right result, and that none leads to a wrong one.

    `is_right` judges the standard output of a run that succeeds. A run is excused if it was told
    that a column is no setting, or if it still warns, with advice. Return the right outcomes.
    """
    right = []
    for outcome in follow(arguments, input):
        if outcome.status == 0 and is_right(outcome.stdout):
            right.append(outcome)
        elif outcome.status == 0 and not outcome.passed:
            still = suggestions(outcome.arguments[0], outcome.stderr)
            assert still, f"{shlex.join(outcome.arguments)} gives\n{outcome.stdout}"
    assert right, f"no advice leads from {arguments} to the right result"
    return right
