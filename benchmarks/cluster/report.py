"""Tables in reStructuredText. A figure that has not been measured is a dash."""

from __future__ import annotations

from .hydra import N_NODES
from .projection import BIOBANK, project
from .workloads import NAMES, SMALL, VARIANTS, modes

RANKS = (2, 4, 8, 16)
PROJECTED_RANKS = (4, 16, 64)


def key(part: str, name: str, mode: str, n_ranks: int) -> str:
    return f"{part} {name} {mode} {n_ranks}"


def tables(fits: dict[str, dict]) -> str:
    """Return every table for which there are records."""
    times = [["Seconds", "Mode", "1 rank", "2 ranks", "Gain", "2 ranks, 1 ms links"]]
    traffic = [["Messages; MB", "Mode", *(f"{count} ranks" for count in RANKS)]]
    for name in NAMES:
        one = fits.get(key("ranks", name, "gathered", 1))
        for mode in modes(name, 2):
            two, far = (fits.get(key(part, name, mode, 2)) for part in ("ranks", "hosts"))
            gain = f"{one['seconds'] / two['seconds']:.2f}" if one and two else "--"
            times.append([name, mode, _seconds(one), _seconds(two), gain, _seconds(far)])
            counts = [_traffic(fits.get(key("ranks", name, mode, count))) for count in RANKS]
            traffic.append([name, mode, *counts])
    baseline = _traffic(fits.get(key("hydra", SMALL, "hydra", N_NODES)))
    hydra = f"Hydra² on {SMALL!r} with {N_NODES} nodes: {baseline}"
    return "\n\n".join([*map(_table, (times, traffic, _projection(fits))), hydra])


def _seconds(fit: dict | None) -> str:
    return f"{fit['seconds']:.3f}" if fit else "--"


def _traffic(fit: dict | None) -> str:
    return f"{fit['collectives']:,}; {fit['bytes'] / 1e6:,.1f}" if fit else "--"


def _projection(fits: dict[str, dict]) -> list[list[str]]:
    rows = [["Ranks", "GB a rank", "Shared work, s", "Rank 0 alone, s", "Network, s", "Total, s"]]
    paths = list(filter(None, (fits.get(key("ranks", VARIANTS, "local", n)) for n in RANKS)))
    for count in PROJECTED_RANKS if paths else ():
        terms, size = project(paths[0], paths[-1], count), BIOBANK[0] * BIOBANK[1] / 4e9 / count
        rows.append([str(count), f"{size:.1f}", *(f"{t:,.0f}" for t in (*terms, sum(terms)))])
    return rows


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [rule, rows[0], rule, *rows[1:], rule]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
