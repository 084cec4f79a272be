"""Show that no fit on a few thousand entries takes seconds, whatever its conditioning.

From the repository's root, on Linux:

    python -m benchmarks.small_problems
    python -m benchmarks.small_problems 'lasso/*' '*/polynomial/1e-09'

A fit is named model/design/ratio, where the ratio is alpha over about the least alpha that selects
nothing. Each runs once, at the default options, in a process that is killed at the time limit. Its
time includes making its data. The exit status is 1 if any fit reached the limit or raised an error.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from fnmatch import fnmatchcase
from statistics import median
from textwrap import shorten

import numpy as np
from threadpoolctl import threadpool_limits

from ..problem import Entrant, Fits, Problem
from ..report import milliseconds, rst_table
from ..timing import Outcome
from ..worker import SolverError, Worker, end_workers_on_termination
from .cases import cases

SLOW = 1.0  # seconds
NO_PROBLEM = Problem("none", np.empty((0, 0)), np.empty(0), np.empty(0))  # a case has its own data


def run(name: str, call: Callable[[], None], limit: float) -> Outcome:
    """Time one fit. One that reaches the limit has that time, and a note."""

    def solve(problem: Problem, tol: float) -> Fits:
        call()
        return []

    with Worker(Entrant(name, solve, prepare=lambda problem: None), NO_PROBLEM, 1) as worker:
        try:
            return Outcome(worker.run(0.0, limit)[0], warning=worker.warning)
        except TimeoutError:
            return Outcome(limit, note="stopped at the limit")
        except EOFError:
            return Outcome(note="crashed")
        except SolverError as error:
            return Outcome(note=str(error))


def as_text(outcomes: dict[str, Outcome], count: int, seed: int) -> str:
    """Return the slowest fits, the counts, and each distinct error with a fit that gave it."""
    times = {name: o.seconds for name, o in outcomes.items() if o.seconds is not None}
    errors: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if name not in times:
            errors.setdefault(shorten(outcome.note, 120), []).append(name)
    parts = []
    if times:
        slowest = sorted(times, key=times.__getitem__, reverse=True)[:count]
        remarks = [outcomes[name].note or outcomes[name].warning.split(":")[0] for name in slowest]
        body = [[n, milliseconds(times[n]), r] for n, r in zip(slowest, remarks, strict=True)]
        parts += [
            rst_table(["Fit", "Time (ms)", "Remark"], body),
            f"{len(outcomes)} fits, median {milliseconds(median(times.values()))} ms: "
            f"{sum(seconds >= SLOW for seconds in times.values())} took {SLOW:g} s or more, "
            f"{sum(bool(outcomes[name].note) for name in times)} reached the limit, "
            f"{sum(bool(o.warning) for o in outcomes.values())} warned, "
            f"{len(outcomes) - len(times)} raised an error.",
            f"To rerun one: python -m benchmarks.small_problems --seed {seed} {slowest[0]}",
        ]
    listed = [f"- {names[0]} ({len(names)} in all): {error}" for error, names in errors.items()]
    return "\n\n".join(filter(None, [*parts, "\n".join(listed)]))


def main() -> int:
    """Run the chosen fits, and print the slowest."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.small_problems",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("patterns", nargs="*", default=["*"], help="names, with shell wildcards (default: all)")
    add("--seed", type=int, default=0, help="another seed gives sibling problems")
    add("--limit", type=float, default=2.0, help="seconds for one fit (default: 2)")
    add("--slowest", type=int, default=20, help="how many fits to print (default: 20)")
    add("--list", action="store_true", help="print the names, and fit nothing")
    args = parser.parse_intermixed_args()
    chosen = {
        name: call
        for name, call in cases(args.seed)
        if any(fnmatchcase(name, pattern) for pattern in args.patterns)
    }
    if not chosen:
        parser.error("no fit has such a name; --list prints them")
    if args.slowest < 1:
        parser.error("--slowest must be at least 1")
    if args.list:
        print("\n".join(chosen))
        return 0
    threadpool_limits(1)
    end_workers_on_termination()
    outcomes = {}
    for name, call in chosen.items():
        outcome = outcomes[name] = run(name, call, args.limit)
        if (outcome.seconds or 0) >= min(SLOW, args.limit):
            print(f"{name}: {outcome.note or f'{outcome.seconds:.2f} s'}", file=sys.stderr)
    print(as_text(outcomes, args.slowest, args.seed))
    return int(any(outcome.note for outcome in outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())
