"""`qkdcore extract`."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .._api.distillation import alice_parities, bob_verdicts
from .._api.finite import KeyLength
from .._api.leak import needed_leak
from .._api.reconciliation import alice_key, bob_key
from .._postprocessing import files
from .._postprocessing.errors import ReconciliationError
from .._postprocessing.messages import MAX_RAW_BITS
from . import options, summary
from .errors import FAILED, report
from .key_length_options import counts_table, run_options
from .progress import progress

_STORE = ".qkdcore-sent"

_bits = options.stacked(
    click.argument("bits", metavar="BITS"),
    click.option(
        "--format",
        "form",
        type=click.Choice(files.FORMATS),
        help="Of BITS.  [default: told from its content]",
    ),
)
_alice = options.stacked(
    click.option("--counts", metavar="FILE", required=True, help="As for key-length."),
    click.option(
        "--store",
        metavar="FOLDER",
        help=f"Keeps each message for a retry.  [default: {_STORE} beside BITS]",
    ),
    run_options,
)


def _file(name: str, text: str, required: bool = True) -> Callable[[Any], Any]:
    return click.option(f"--{name}", metavar="FILE", required=required, help=text)


@click.group(short_help="Turn the raw keys of a run into a final key.")
def extract() -> None:
    """Turn the raw keys of a run into a final key: first alice, then bob.

    With distillation, parities and verdicts come before those. Moving the messages, and
    authenticating them, is your job. BITS holds packed bytes, text of 0 and 1, or a .npy array.
    """


@extract.command(short_help="Write Alice's key, and her message to Bob.")
@_bits
@click.option("--p", type=options.RATE, required=True, help="The raw keys' error rate.")
@_file("message", "The message to write.")
@_file("key", "The key to write.")
@_file("parities", "Hers, with distillation.", required=False)
@_file("verdicts", "Bob's, with distillation.", required=False)
@_alice
def alice(bits: str, form: str | None, p: float, message: str, key: str, **given: Any) -> None:
    """Write Alice's key, and the one message from which Bob gets it.

    Where neither the counts nor --leak give the leak, it is what the code needs. Run it again to
    retry: that writes the same message, since a second one would void the key.

    \b
      qkdcore extract alice alice.bin --counts counts.csv --plan plan.json
          --p 2% --message message.bin --key alice.key
    """
    _check_outputs(key, message)
    store = _store(bits, given.pop("store"))
    parities, verdicts = (_read(given.pop(name)) for name in ("parities", "verdicts"))

    def leak(run: KeyLength) -> int:
        settings = {"m": run.m, "q": run.q, "distil": run.distil}
        return int(needed_leak(run.raw_bits, p, **settings, verdicts=verdicts))

    with _failing():
        length, raw = _length(given, leak), _raw(bits, form)
        with _shares("Extracting") as show:
            secret, public = alice_key(
                raw, length, p=p, parities=parities, verdicts=verdicts, store=store, progress=show
            )
    _write_all({key: secret, message: public})
    summary.echo_lines(
        {
            "key": f"{8 * len(secret)} bits in {key}",
            "leak": f"{math.floor(length.leak)} bits for {length.raw_bits} raw bits",
            "message": f"send {message} to Bob, authenticated",
        }
    )


@extract.command(short_help="Write Bob's key, from Alice's message.")
@_bits
@_file("message", "Alice's message.")
@_file("key", "The key to write.")
@_file("parities", "Alice's, with distillation.", required=False)
@click.option("--workers", type=options.WORKERS, default="1", help="Threads; -1 for all cores.")
def bob(
    bits: str, form: str | None, message: str, key: str, parities: str | None, workers: int
) -> None:
    """Correct Bob's bits with Alice's message, verify them, and write the key.

    If that fails, the exit status is 1 and no key is written.

    \b
      qkdcore extract bob bob.bin --message message.bin --key bob.key
    """
    files.check_new(key)
    raw, public = _raw(bits, form), Path(message).read_bytes()
    with _failing(), _shares("Correcting") as show:
        secret = bob_key(raw, public, parities=_read(parities), workers=workers, progress=show)
    files.write_new(key, secret)
    summary.echo_lines({"key": f"{8 * len(secret)} bits in {key}, verified"})


@extract.command("parities", short_help="Start distillation, on Alice's side.")
@_bits
@_file("parities", "The message to write.")
@_alice
def write_parities(bits: str, form: str | None, parities: str, **given: Any) -> None:
    """Write Alice's first message of distillation. Both sides keep it until they have the key."""
    _check_outputs(parities)
    store, length = _store(bits, given.pop("store")), _length(given, lambda _: MAX_RAW_BITS)
    raw = _raw(bits, form)
    with _shares("Comparing") as show:
        public = alice_parities(
            raw, distil=length.distil, raw_bits=length.raw_bits, store=store, progress=show
        )
    _write_all({parities: public})
    summary.echo_lines({"parities": f"send {parities} to Bob, authenticated"})


@extract.command("verdicts", short_help="Answer Alice's parities, on Bob's side.")
@_bits
@_file("parities", "Alice's message.")
@_file("verdicts", "The answer to write.")
def write_verdicts(bits: str, form: str | None, parities: str, verdicts: str) -> None:
    """Write Bob's answer in distillation: which blocks have the same parities as Alice's."""
    raw, asked = _raw(bits, form), Path(parities).read_bytes()
    with _failing(), _shares("Comparing") as show:
        public = bob_verdicts(raw, asked, progress=show)
    _write_all({verdicts: public})
    summary.echo_lines({"verdicts": f"send {verdicts} to Alice, authenticated"})


def _raw(path: str, form: str | None) -> Any:
    """The library also takes its own packed strings, which keeps a long file small."""
    return files.read_bits(path, form)


def _read(path: str | None) -> bytes | None:
    return None if path is None else Path(path).read_bytes()


def _store(bits: str, given: str | None) -> Path:
    if given is None and os.path.exists(bits) and not os.path.isfile(bits):
        raise ValueError(f"{bits} is no ordinary file, so give a folder for the message as --store")
    return Path(bits).resolve().with_name(_STORE) if given is None else Path(given)


def _length(given: dict[str, Any], leak: Callable[[KeyLength], int]) -> KeyLength:
    """Return the run's length. If no leak is stated, `leak` finds it from a length with no key."""
    counts = given.pop("counts")
    if counts == "-":
        raise ValueError("--counts must be a file, and not standard input")

    def with_leak(bits: int | None) -> KeyLength:
        outcomes = list(counts_table(counts, given | {"leak": bits}).outcomes())
        if len(outcomes) != 1:
            raise ValueError(f"{counts} must hold one run, and has {len(outcomes)}")
        if outcomes[0].result is None:
            raise ValueError(outcomes[0].problem)
        return outcomes[0].result

    if given["leak"] is not None or "leak" in counts_table(counts, given).table.places:
        return with_leak(given["leak"])
    return with_leak(leak(with_leak(MAX_RAW_BITS)))


def _check_outputs(*paths: str) -> None:
    """Refuse now what cannot be written. A file that exists may be from the first try."""
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("the key and the message must go to different files")
    for path in paths:
        if not os.path.isfile(path):
            files.check_new(path)


def _write_all(contents: dict[str, bytes]) -> None:
    """Write the files that do not hold their content yet, or none if one holds anything else."""
    new = [path for path, content in contents.items() if not files.holds(path, content)]
    for path in new:
        files.check_new(path)
    for path in new:
        files.write_new(path, contents[path])


@contextmanager
def _failing() -> Iterator[None]:
    """End with the status of a failed run, rather than that of a mistyped command."""
    try:
        yield
    except ReconciliationError as error:
        report("error", error)
        click.get_current_context().exit(FAILED)


@contextmanager
def _shares(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of the work that is done, in percent."""
    with progress(label, total=100) as advance:
        shown = 0

        def show(share: float) -> None:
            nonlocal shown
            steps = max(0, round(100 * share) - shown)
            shown += steps
            advance(steps)

        yield show
