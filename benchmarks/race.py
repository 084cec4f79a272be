"""Race sklearn_hyflexa against its peers.

From the repository's root, on Linux:

    pip install -r benchmarks/requirements.txt
    pip install --no-deps adelie==1.1.52    # it pins numpy<2, yet runs under numpy 2
    python -m benchmarks.race --data FOLDER --calibration calibration.json --output results.json
    python -m benchmarks.report results.json --table results.rst --chart results.png

The measure is the wall time of the whole call that comes within 1e-6 (relative) of the optimal
objective, at every alpha of a path. Each solver runs at its loosest sufficient tolerance among the
powers of ten from 1e-1 to 1e-12, and the best of a few repeats counts. Imports and compilation are
left out; conversions of the input are not. The optimum is planted, or comes from a solver at a
tight tolerance, and is checked by a duality gap in NumPy. A peer is dropped once a run of it takes
three times as long as the fastest peer so far, or sooner where that is already seconds.

With a calibration file, a rerun times only the peers that were within a factor of two of the
fastest, starting from their known tolerances. Delete the file when a workload, a peer or the
machine changes. Progress goes to standard error, and the table to standard output.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from dataclasses import asdict
from typing import Any

from . import calibration
from .environment import describe_environment
from .heat import Heat
from .optimum import TRUSTED_GAP, certify, find_optimum
from .options import add_race_options, choose, choose_entrants
from .ours import ours
from .peers import peers
from .problem import Problem
from .report import as_text
from .worker import prepare_parent
from .workloads import SUITES


def parse_arguments() -> argparse.Namespace:
    """Read the command line, with `entrants` and `workloads` expanded to lists of names."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.race",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("workloads", nargs="*", help="names in the suite (default: all)")
    add("--suite", choices=SUITES, default="main")
    add("--seed", type=int, default=0, help="another seed gives sibling problems")
    add_race_options(parser)
    args = parser.parse_intermixed_args()
    args.workloads = choose(parser, args.workloads, SUITES[args.suite].names)
    args.entrants = choose_entrants(parser, args.entrants, peers(args.cores), ours(args.cores))
    return args


def race(name: str, problem: Problem, args: argparse.Namespace) -> dict[str, Any]:
    """Race on one workload, and return its part of the results."""
    rivals = [peer for peer in peers(args.cores) if peer.enters(problem)]
    rivals.sort(key=lambda peer: not peer.favourite(problem))
    key = f"{name} seed={args.seed} cores={args.cores}"
    known = calibration.load(args.calibration, key) or calibration.Calibration(
        find_optimum(problem, ours(args.cores)[:1] + rivals, args.cores, args.limit)
    )
    team = [entrant for entrant in ours(args.cores) if entrant.name in args.entrants]
    certify(known.optimum, problem, team[:1], args.cores)
    outcomes = Heat(problem, known, args.cores, args.limit).run(
        [entrant for entrant in rivals if entrant.name in args.entrants], team
    )
    if args.calibration:
        calibration.save(args.calibration, key, known)
    if known.optimum.gap > TRUSTED_GAP:
        print(f"  the optimum is certified only to {known.optimum.gap:.1e}", file=sys.stderr)
    return {
        "shape": problem.X.shape,
        "optimum_gap": known.optimum.gap,
        "outcomes": {entrant: asdict(outcome) for entrant, outcome in outcomes.items()},
    }


def main() -> None:
    """Race on each chosen workload, then print the table."""
    args = parse_arguments()
    start = time.perf_counter()
    prepare_parent()
    results: dict[str, Any] = {
        "suite": args.suite,
        "seed": args.seed,
        "cores": args.cores,
        **describe_environment(),
        "workloads": {},
    }
    for name in args.workloads:
        print(f"[{time.perf_counter() - start:.0f} s] {name}", file=sys.stderr)
        problem = SUITES[args.suite].load(name, args.seed, args.data)
        if problem is None:
            print("  skipped: it needs --data", file=sys.stderr)
            continue
        results["workloads"][name] = race(name, problem, args)
        if args.output:
            args.output.write_text(json.dumps(results, indent=1) + "\n")
    print(f"[{time.perf_counter() - start:.0f} s] done", file=sys.stderr)
    print(as_text(results))


if __name__ == "__main__":
    main()
