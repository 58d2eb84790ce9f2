"""Design the LDPC ensembles, and print the tables of `qkdcore/_postprocessing/ensembles.py`.

It needs Numba, and takes about eight minutes.

The ensembles are part of the message's format, and the search depends on rounding:
new ensembles need a new version of the message.
"""

import sys

import numpy as np
from density_evolution import DEGREES, iterations, spread, votes

COLUMNS = 2**20  # the table counts columns and edges for so many columns
MOST_ITERATIONS = 1000
THRESHOLD_ITERATIONS = 300  # of flooding; the library's layered decoder needs about half as many
MOST_LINKS = 120
STEPS = 25
NO_ERASURES = np.zeros(6)

# Decoding starts from the few columns with many links, whose share of the errors fluctuates far
# more than a frame's. So a second search makes the ensembles above this leak tolerate that.
ROBUST_ABOVE = 0.5
SHORT_FRAME, UNLUCKY_SIGMAS, MARGIN_SIGMAS = 30_000, 3.2, 4

# Each search starts from the last one's result. A series is its first guess, the leak that one
# more edge update for each bit is worth, and its entropies.
PLAIN = [2.3, 0.15, 0.9, 0.5]
EXTENDED = [0.9, 0.15, 0.4, 0.09, 0.65, 0.27, 0.8, 6, 4, 25]
LOW_RATE = [2.3, 0.36, 0.22, 0.06, 22, 6, 19, 29, 31, 31]
HARD = (
    (PLAIN, 4e-5, (0.2, 0.14, 0.1, 0.07, 0.045, 0.028, 0.015, 0.006)),
    (PLAIN, 4e-5, (0.26,)),
    (EXTENDED, 4e-5, (0.5, 0.42, 0.34)),
    (EXTENDED, 2e-5, (0.58, 0.66)),
    (LOW_RATE, 2e-5, (0.88, 0.84, 0.79, 0.73)),
    (LOW_RATE, 2e-5, (0.91, 0.935, 0.955, 0.97)),
)
SOFT = (
    (PLAIN, 4e-5, (0.2, 0.12, 0.06, 0.025, 0.006)),
    (PLAIN, 4e-5, (0.3,)),
    (EXTENDED, 2e-5, (0.5, 0.4)),
    (EXTENDED, 2e-5, (0.6, 0.67)),
    (LOW_RATE, 2e-5, (0.88, 0.8, 0.71)),
    (LOW_RATE, 2e-5, (0.935, 0.97)),
)
# A family is designed for one number of votes on each bit, and its thresholds hold for several.
FAMILIES = {"HARD": (HARD, 1, (1,)), "SOFT": (SOFT, 4, (2, 3, 12))}


def ensemble(logs):
    """Return the arguments of `iterations` for a point of the search."""
    values = np.exp(logs)
    columns = np.append(1, values[:4])
    if len(values) == 4:
        return columns, 0.0, np.zeros(5)
    return columns, values[4], np.minimum(values[5:], MOST_LINKS)


def unlucky(bits, channel, columns, extension, links):
    """Return the erasures of a short frame whose errors gather on the columns with many links."""
    shares, weights = np.append(columns, extension), np.append(links, 0)
    shares /= shares.sum()
    weights = weights / np.sqrt(shares @ weights**2)
    sigmas = UNLUCKY_SIGMAS * (weights - shares @ weights) - MARGIN_SIGMAS
    return sigmas * spread(channel) / np.sqrt(SHORT_FRAME) / (1 - bits)


def cost(logs, bits, channel, price, robust):
    """Return the leak beyond Shannon's, relative to what matters at both ends, plus the work."""
    columns, extension, links = shape = ensemble(logs)
    size, edges = columns.sum() + extension, (DEGREES + links) @ columns + extension
    steps = iterations(channel, NO_ERASURES, *shape, MOST_ITERATIONS)
    steps *= 1 + (2 * steps / MOST_ITERATIONS) ** 4  # keeps the search off that limit
    if robust:
        steps += iterations(channel, unlucky(bits, channel, *shape), *shape, MOST_ITERATIONS)
    return ((1 + extension) / size - bits) / (bits * (1 - bits)) + price * edges / size * steps


def with_leak(logs, leak):
    """Return the point with its rate changed, and its shape kept."""
    columns, extension, _ = ensemble(logs)
    if not extension:
        return logs + np.log((1 / leak - 1) / columns[1:].sum())
    wanted = (leak * columns.sum() - 1) / (1 - leak)
    return logs + np.log(wanted / extension) * (np.arange(len(logs)) >= 4)


def best(logs, bits, price, m, robust=False):
    """Search by BFGS. SciPy's line searches do not cope with the infinite cost of a failure."""
    settings, unit = (bits, votes(bits, m), price, robust), np.eye(len(logs))
    for gap in 0.06 * 1.3 ** np.arange(10):
        logs = with_leak(logs, bits + gap * bits * (1 - bits))
        if np.isfinite(value := cost(logs, *settings)):
            break
    inverse, slope, step = 3 * unit, None, None
    for _ in range(STEPS):
        nearby = np.array([cost(logs - 1e-5 * e, *settings) for e in unit])
        last, slope = slope, (value - nearby) / 1e-5
        if not np.isfinite(slope).all():
            break
        if last is not None and (curvature := step @ (slope - last)) > 0:
            turn = unit - np.outer(step, slope - last) / curvature
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / curvature
        step = -inverse @ slope
        step *= min(1, 0.5 / np.abs(step).max())
        while not (lower := cost(logs + step, *settings)) < value:
            step /= 3
            if not np.abs(step).max() > 1e-4:
                return logs
        logs, value = logs + step, lower
    return logs


def table_row(logs):
    columns, extension, links = ensemble(logs)
    row = np.array([*columns, extension, *(links * columns)]) / (columns.sum() + extension)
    row = np.rint(COLUMNS * row).astype(int)
    row[1] += COLUMNS - row[:6].sum()
    return tuple(row.tolist())


def designed(series, m):
    rows = []
    for guess, price, entropies in series:
        logs = np.log(guess)
        for bits in entropies:
            logs = best(logs, bits, price, m)
            rows.append(table_row(logs))
            print(f"m = {m}, entropy {bits}: {rows[-1]}", file=sys.stderr)
    return sorted(rows, key=lambda row: row[0] + row[5])


def made_robust(row, m):
    leak = (row[0] + row[5]) / COLUMNS
    if leak < ROBUST_ABOVE:
        return row
    logs = np.log([*np.divide(row[1:6], row[0]), *np.divide(row[6:], row[:5])])
    bits = leak - 0.03 * leak * (1 - leak)  # about the entropy that it was designed for
    return table_row(best(logs, bits, 2e-5, m, robust=True))


def threshold(row, m):
    """Return the highest entropy of m votes that the ensemble corrects."""
    leak = (row[0] + row[5]) / COLUMNS
    low, high = (leak - share * leak * (1 - leak) for share in (0.3, 0))
    shape = row[:5] / row[0], row[5] / row[0], row[6:] / np.maximum(row[:5], 1)
    for _ in range(8):
        middle = (low + high) / 2
        decodes = np.isfinite(
            iterations(votes(middle, m), NO_ERASURES, *shape, THRESHOLD_ITERATIONS)
        )
        low, high = (middle, high) if decodes else (low, middle)
    return low


def thresholds(rows, blocks):
    """Yield the leak and the worst threshold of each ensemble, and of mixtures between them."""
    for place in range(4 * len(rows) - 3):
        row = np.mean([rows[(place + quarter) // 4] for quarter in range(4)], axis=0)
        worst = min(threshold(row, m) for m in blocks)
        yield round(float(row[0] + row[5]) / COLUMNS, 5), round(float(worst), 5)


def print_table(name, rows):
    print(f"{name} = (", *(f"    {row}," for row in rows), ")", sep="\n", flush=True)


if __name__ == "__main__":
    for name, (series, m, blocks) in FAMILIES.items():
        print_table(name, rows := [made_robust(row, m) for row in designed(series, m)])
        print_table(f"{name}_THRESHOLDS", thresholds(rows, blocks))
