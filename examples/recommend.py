"""From measured error rates to a plot and a recommendation for each link.

    python examples/recommend.py FOLDER [MEASUREMENTS]

It writes FOLDER/rates.png and FOLDER/recommendations.txt, and needs the `plot` extra. The advice
assumes single photons and one-way error correction: see docs/assumptions.md.
"""

from pathlib import Path
from typing import Any

import click
import matplotlib.pyplot as plt

from qkdcore import plot_rates, scan

MADE_UP_MEASUREMENTS = Path(__file__).with_name("measurements.csv")
BLOCK_LENGTHS = range(1, 17)
WORTHWHILE_GAIN = 0.01


def recommendation(row: dict[str, Any]) -> str:
    """Say which preprocessing to use, and what it gains."""
    if not row["has_key"]:
        return f"no key at any m up to {BLOCK_LENGTHS[-1]}"
    rate, plain = row["rate"], row["rate_without_preprocessing"]
    if rate < plain * (1 + WORTHWHILE_GAIN):
        return f"skip preprocessing, which adds under {WORTHWHILE_GAIN:.0%} to the rate {plain:.3g}"
    gain = f"{rate / plain - 1:.0%} more than" if plain > 0 else "against no key"
    return f"use m = {row['m']}, q = {row['q']:.3g}: rate {rate:.3g}, {gain} without"


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("measurements", type=click.Path(exists=True), default=MADE_UP_MEASUREMENTS)
def main(folder: Path, measurements: str) -> None:
    try:
        table = scan(input=measurements, m=BLOCK_LENGTHS)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    rows = [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
    names = table.get("link", [f"row {number}" for number in range(1, len(rows) + 1)])
    advice = "".join(f"{n}: {recommendation(row)}\n" for n, row in zip(names, rows, strict=True))
    click.echo(advice, nl=False)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "recommendations.txt").write_text(advice, encoding="utf-8")

    figure, ax = plt.subplots(layout="constrained")
    plain = table["rate_without_preprocessing"]
    ax.plot(100 * table["p"][plain > 0], plain[plain > 0], "k_", label="without preprocessing")
    plot_rates(table, ax=ax, log=True)
    figure.savefig(folder / "rates.png", dpi=200)


if __name__ == "__main__":
    main()
