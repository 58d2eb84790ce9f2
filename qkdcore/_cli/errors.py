"""How a command ends: each error and each warning is one line on standard error.

Commands just raise and warn. The `qkdcore` group is a `Command`, so it reports for all of them.
"""

import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from .._base.results import ConvergenceError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # what shells report for Ctrl-C
CLOSED_PIPE = 141  # and for a program whose reader, such as head, has had enough

_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EIO)
_NEGATIVE_NUMBER = re.compile(r"-(\d|\.\d|inf)")


def report(kind: str, message: object) -> None:
    """Write "<kind>: <message>" as one line on standard error, over any progress bar."""
    erase = "\r\x1b[K" if sys.stderr.isatty() else ""
    line = " ".join(part.strip() for part in str(message).splitlines())
    click.echo(f"{erase}{kind}: {line}", err=True)


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            report("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def _describe(error: Exception, arguments: Sequence[str]) -> str:
    if isinstance(error, click.NoSuchOption):
        # click reads -0.1 as the option -0, and p is the only number that follows no option.
        for argument in arguments:
            if argument.startswith(error.option_name) and _NEGATIVE_NUMBER.match(argument):
                return f"p must be a number from 0 to 0.5, got {argument}"
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _drop_unwritten_output() -> None:
    """Keep Python from trying again, and from reporting the same fault, as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _ending_with_the_pipe() -> Iterator[None]:
    """Get in before click, which takes a closed pipe for a failure."""
    try:
        yield
    except BrokenPipeError:
        _drop_unwritten_output()
        raise click.exceptions.Exit(CLOSED_PIPE) from None


class Command(click.Command):
    """A command that ends in an exit status and at most one line of error, never a traceback."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _ending_with_the_pipe():  # --help
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _ending_with_the_pipe():
            return super().invoke(ctx)

    def main(self, args: Sequence[str] | None = None, *rest: Any, **extra: Any) -> NoReturn:
        extra["standalone_mode"] = False
        try:
            with _warnings_as_lines():
                status = super().main(args, *rest, **extra)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = BAD_INPUT
        except (click.ClickException, ValueError, TypeError, ImportError, OSError) as error:
            report("error", _describe(error, sys.argv[1:] if args is None else args))
            status = FAILED if getattr(error, "errno", None) in _MACHINE_FAULTS else BAD_INPUT
            _drop_unwritten_output()
        except MemoryError as error:
            report("error", "; ".join(filter(None, ["out of memory", str(error)])))
            status = FAILED
        except (ConvergenceError, BrokenExecutor) as error:
            report("error", error)
            status = FAILED
        except (click.Abort, KeyboardInterrupt):
            click.echo("interrupted", err=True)
            status = INTERRUPTED
        sys.exit(status or 0)
