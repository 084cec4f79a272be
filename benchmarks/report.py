"""Turn the results of races into reStructuredText tables and one bar chart."""

from __future__ import annotations

import argparse
import json
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from .ours import VARIANTS
from .timing import Outcome


@dataclass(frozen=True)
class Row:
    """One workload: the fastest peer, and our entrants."""

    workload: str
    peer: str
    rival: Outcome
    ours: dict[str, Outcome]

    def ratio(self, entrant: str) -> float | None:
        """Return the peer's time over ours, if both finished."""
        theirs, own = self.rival.seconds, self.ours[entrant].seconds
        return theirs / own if theirs and own else None


def read_rows(results: dict[str, Any]) -> list[Row]:
    """Pick each workload's fastest peer; a cached time counts only where none is fresh."""
    rows = []
    for workload, entry in results["workloads"].items():
        outcomes = {name: Outcome(**fields) for name, fields in entry["outcomes"].items()}
        ours = {name: outcomes.pop(name) for name in VARIANTS if name in outcomes}
        finished = [(o.cached, o.seconds, name) for name, o in outcomes.items() if o.seconds]
        peer = min(finished)[-1] if finished else "none"
        rows.append(Row(workload, peer, outcomes.get(peer, Outcome()), ours))
    return rows


def as_text(results: dict[str, Any]) -> str:
    """Return the table and its summary, as reStructuredText that also reads well in a terminal."""
    rows = read_rows(results)
    if not rows:
        return "No workload was run."
    noun = _noun(results)
    lines = [line for name in rows[0].ours for line in _summary(rows, name, noun)]
    summary = "\n".join(f"- {line}" for line in lines + _unqualified(results))
    stale = any(row.rival.cached for row in rows)
    note = "A time in brackets is from an earlier run." if stale else ""
    parts = [_table(rows, noun), summary, note]
    return "\n\n".join(part for part in parts if part)


def draw_chart(races: list[dict[str, Any]], file: Path) -> None:
    """Save a panel for each race. Several races are shown at our default options only."""
    from matplotlib.figure import Figure

    height = 0.36 if len(races) == 1 else 0.24
    longest = max(len(results["workloads"]) for results in races)
    figure = Figure(figsize=(3 + 5 * len(races), 1.2 + height * longest), layout="constrained")
    panels = figure.subplots(1, len(races), sharex=True, squeeze=False)[0]
    for axes, results in zip(panels, races, strict=True):
        rows = read_rows(results)
        entrants = list(rows[0].ours)[: None if len(races) == 1 else 1]
        _draw_bars(axes, rows, entrants)
        title = "Paths and searches" if _noun(results) == "job" else "Single fits"
        if entrants and (ratios := [r for row in rows if (r := row.ratio(entrants[0]))]):
            title += f": geometric mean {geometric_mean(ratios):.1f}"
        axes.set_title(title)
        if len(entrants) > 1:
            figure.legend(loc="outside upper right", ncols=len(entrants), frameon=False)
    figure.supxlabel("Fastest peer's time / our time (above 1, ours is faster)", fontsize="medium")
    figure.savefig(file, dpi=120)


def _noun(results: dict[str, Any]) -> str:
    return str(results.get("noun", "workload"))


def _draw_bars(axes: Any, rows: list[Row], entrants: list[str]) -> None:
    """Draw the ratios as bars that start from 1 on a log scale."""
    from matplotlib.ticker import LogLocator, NullFormatter

    for index, entrant in enumerate(entrants):
        height = 0.8 / len(entrants)
        ratios = [row.ratio(entrant) for row in rows]
        places = [place - 0.4 + (index + 0.5) * height for place in range(len(rows))]
        bars = axes.barh(places, [(r or 1) - 1 for r in ratios], height, left=1, label=entrant)
        axes.bar_label(bars, [_ratio(r) for r in ratios], padding=2, fontsize=7)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [_label(row) for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.margins(x=0.14)


def _label(row: Row) -> str:
    return f"{row.workload} ({row.peer if row.rival.seconds else 'no peer finished'})"


def _table(rows: list[Row], noun: str) -> str:
    entrants = list(rows[0].ours)
    header = [noun.capitalize(), "Fastest peer", "Time (ms)"]
    header += [cell for name in entrants for cell in (f"{name} (ms)", "Ratio")]
    body = [
        [row.workload, row.peer, _milliseconds(row.rival)]
        + [c for name in entrants for c in (_milliseconds(row.ours[name]), _ratio(row.ratio(name)))]
        for row in rows
    ]
    return rst_table(header, body)


def rst_table(header: list[str], body: list[list[str]]) -> str:
    """Lay cells out as a simple reStructuredText table."""
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["=" * width for width in widths]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in (rule, header, rule, *body, rule)
    )


def _summary(rows: list[Row], entrant: str, noun: str) -> list[str]:
    ratios = {row.workload: ratio for row in rows if (ratio := row.ratio(entrant))}
    losses = [f"{workload} ({ratio:.2f})" for workload, ratio in ratios.items() if ratio < 1]
    losses += [
        f"{row.workload} ({row.ours[entrant].note.splitlines()[0]})"
        for row in rows
        if row.ours[entrant].seconds is None
    ]
    lines = []
    if ratios:
        worst = min(ratios, key=ratios.__getitem__)
        lines.append(
            f"{entrant}: geometric mean {geometric_mean(ratios.values()):.2f} over {len(ratios)} "
            f"of {len(rows)} {noun}s, minimum {ratios[worst]:.2f} ({worst})."
        )
    lines.append(f"{entrant} losses: {', '.join(losses) or 'none'}.")
    warned: dict[str, list[str]] = {}
    for row in rows:
        if warning := row.ours[entrant].warning:
            warned.setdefault(re.split(r"[,.\n]", warning)[0], []).append(row.workload)
    return lines + [
        f"{entrant} warned on {', '.join(names)}: {start}." for start, names in warned.items()
    ]


def _unqualified(results: dict[str, Any]) -> list[str]:
    """List the peers that failed or stayed inaccurate, as opposed to being dropped as slow."""
    return [
        f"{name} never qualified on {workload}: {outcome['note'].splitlines()[0]}"
        for workload, entry in results["workloads"].items()
        for name, outcome in entry["outcomes"].items()
        if name not in VARIANTS and outcome["note"] and not outcome["note"].startswith("slower")
    ]


def _milliseconds(outcome: Outcome) -> str:
    if outcome.seconds is None:
        return "n/a"
    text = milliseconds(outcome.seconds)
    return f"[{text}]" if outcome.cached else text


def milliseconds(seconds: float) -> str:
    """Format a time for a table."""
    return f"{1000 * seconds:.0f}" if seconds >= 0.1 else f"{1000 * seconds:.3g}"


def _ratio(ratio: float | None) -> str:
    return "n/a" if ratio is None else f"{ratio:.2f}"


def main() -> None:
    """Write the table and the chart of some results files."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__)
    parser.add_argument(
        "results", type=Path, nargs="+", help="the --output of benchmarks.race or .jobs"
    )
    parser.add_argument("--table", type=Path, metavar="FILE.rst", help="default: print it")
    parser.add_argument("--chart", type=Path, metavar="FILE.png")
    args = parser.parse_args()
    races = [json.loads(file.read_text()) for file in args.results]
    text = "\n\n".join(map(as_text, races))
    if args.table:
        args.table.write_text(text + "\n")
    else:
        print(text)
    if args.chart:
        draw_chart(races, args.chart)


if __name__ == "__main__":
    main()
