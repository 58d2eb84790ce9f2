"""The `qkdcore` command."""

import importlib

import click

from .. import __version__
from .errors import Command

# Each is a click command in the module of the same name.
_COMMANDS = (
    "rate",
    "threshold",
    "scan",
    "link",
    "key-length",
    "simulate",
    "extract",
    "certify",
    "reproduce",
    "examples",
)


class _LazyGroup(Command, click.Group):
    """Imports only the command that runs, so that a single rate starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(importlib.import_module(f".{name}", __name__), name)
        return command


@click.group("qkdcore", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qkdcore")
def main() -> None:
    """Key rates, error thresholds and finite key lengths for BB84 and six-state QKD.

    rate, threshold, scan and certify give asymptotic results for qubits. link adds loss and decoy
    states, and key-length is for a finite run, whose bits extract turns into a key. Write an
    error rate as 0.12 or 12%.
    """
