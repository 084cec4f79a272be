"""Our time on one core over our time on two."""

from __future__ import annotations

from statistics import geometric_mean
from typing import Any

from ..report import milliseconds, rst_table

LONG_JOB = 0.5  # seconds on one core; shorter jobs are left out of the summary


def scaling_text(results: dict[str, Any]) -> str:
    """Return the table and its summary."""
    body, long = [], {}
    for name, entry in results["workloads"].items():
        one, two = entry.get("one_core", {}).get("seconds"), entry["outcomes"]["hyflexa"]["seconds"]
        if one is None or two is None:
            body.append([name, "n/a", "n/a", "n/a"])
            continue
        body.append([name, milliseconds(one), milliseconds(two), f"{one / two:.2f}"])
        if one >= LONG_JOB:
            long[name] = one / two
    table = rst_table(["Job", "One core (ms)", "Two cores (ms)", "Ratio"], body)
    if not long:
        return table
    worst = min(long, key=long.__getitem__)
    return (
        f"{table}\n\n- On the {len(long)} jobs that take one core {LONG_JOB} s or more: geometric "
        f"mean {geometric_mean(long.values()):.2f}, minimum {long[worst]:.2f} ({worst})."
    )
