"""Race sklearn_hyflexa against glmnet, adelie, scikit-learn and glum on paths and searches.

Install the peers as for `benchmarks.race`, and glmnet 5.0 or later in R, with Rscript on the path
or named by RSCRIPT. From the repository's root, on Linux:

    micromamba create -p DIR -c conda-forge r-base r-glmnet
    python -m benchmarks.jobs --data FOLDER --calibration calibration.json --output jobs.json
    python -m benchmarks.report jobs.json results.json --chart races.png

A solver starts at its default tolerance, which is divided by ten until its whole path is within
1e-4 (relative) of the best objective. So tol=0.01 in the output is a hundredth of the default. A
search is judged on its path without the folds, and then timed with them. The best of a few repeats
counts, and a peer is dropped once it is clearly slower than the fastest so far.

With a calibration file, a rerun times only the peers that were within a factor of two of the
fastest, and `--entrants ours` times none: their stored times then appear in brackets. Delete the
file when a peer or the machine changes.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import calibration
from ..environment import describe_environment
from ..heat import Heat
from ..options import add_race_options, choose, choose_entrants
from ..report import as_text
from ..timing import Outcome
from ..worker import prepare_parent
from .glmnet import glmnet_version
from .job import Job
from .limits import find_limits, gemm_rate, limits_text
from .reference import NoReferenceError, find_reference
from .scaling import scaling_text
from .solvers import ours, peers
from .suites import SUITES


def parse_arguments() -> argparse.Namespace:
    """Read the command line, with `entrants` and `jobs` expanded to lists of names."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.jobs",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("jobs", nargs="*", help="names in the suite (default: all)")
    add("--suite", choices=SUITES, default="everyday")
    add_race_options(parser)
    add("--table", type=Path, metavar="FILE.rst", help="where to write what is printed")
    add("--scaling", action="store_true", help="also compare our two cores with our one")
    add("--limits", action="store_true", help="also time the work that no solver can avoid")
    args = parser.parse_intermixed_args()
    args.jobs = choose(parser, args.jobs, list(SUITES[args.suite]))
    args.entrants = choose_entrants(parser, args.entrants, peers(args.cores), [ours(args.cores)])
    if (args.scaling or args.limits) and "hyflexa" not in args.entrants:
        parser.error("--scaling and --limits need ours among the --entrants")
    if args.scaling and args.cores == 1:
        parser.error("--scaling needs --cores 2")
    args.glmnet = None
    if any(name.startswith("glmnet") for name in args.entrants):
        args.glmnet = glmnet_version()
        if args.glmnet is None:
            parser.error("found no R with glmnet: set RSCRIPT, or name the other --entrants")
    return args


def calibration_key(name: str, job: Job, cores: int) -> str:
    """Return a key that changes with the job's data and grid."""
    return f"{name} shape={job.X.shape} alpha={job.alphas[-1]:.4g} cores={cores}"


def race(name: str, job: Job, args: argparse.Namespace) -> dict[str, Any]:
    """Race on one job, and return its part of the results."""
    rivals = [peer for peer in peers(args.cores) if peer.enters(job)]
    rivals.sort(key=lambda peer: not peer.favourite(job))
    own = ours(args.cores)
    key = calibration_key(name, job, args.cores)
    known = calibration.load(args.calibration, key) or calibration.Calibration(
        find_reference(job, own, rivals, args.cores, args.limit)
    )
    outcomes = Heat(job, known, args.cores, args.limit).run(
        [peer for peer in rivals if peer.name in args.entrants],
        [own] if own.name in args.entrants else [],
    )
    if args.calibration:
        calibration.save(args.calibration, key, known)
    entry: dict[str, Any] = {
        "shape": job.X.shape,
        "outcomes": {entrant: asdict(outcome) for entrant, outcome in outcomes.items()},
    }
    if args.scaling:
        entry["one_core"] = asdict(Heat(job, known, 1, args.limit).run([], [ours(1)])[own.name])
    if args.limits and outcomes[own.name].seconds:
        entry["limits"] = find_limits(job, own, args.cores, args.limit)
    return entry


def accuracy_text(results: dict[str, Any]) -> str:
    """Say how accurate our paths were, and which needed more than the default tolerance."""
    own = {name: e["outcomes"].get("hyflexa", {}) for name, e in results["workloads"].items()}
    own = {name: outcome for name, outcome in own.items() if outcome.get("seconds")}
    if not own:
        return ""
    tightened = [f"{name} (x{o['tol']:g})" for name, o in own.items() if o["tol"] < Job.ladder[0]]
    return (
        f"Our timed paths are within {max(o['excess'] for o in own.values()):.1e} of the best "
        f"objective. Tightened beyond our default: {', '.join(tightened) or 'none'}."
    )


def main() -> None:
    """Race on each chosen job, then print the tables."""
    args = parse_arguments()
    start = time.perf_counter()
    prepare_parent()
    results: dict[str, Any] = {
        "noun": "job",
        "suite": args.suite,
        "cores": args.cores,
        **describe_environment(),
        "workloads": {},
    }
    if args.glmnet:
        results["versions"]["glmnet"] = args.glmnet
    if args.limits:
        results["gemm_flops"] = gemm_rate(args.cores)
    for name in args.jobs:
        print(f"[{time.perf_counter() - start:.0f} s] {name}", file=sys.stderr)
        try:
            job = SUITES[args.suite][name](args.data or Path())
        except FileNotFoundError as error:
            print(f"  skipped: it needs {Path(error.filename).name} in --data", file=sys.stderr)
            continue
        try:
            results["workloads"][name] = race(name, job, args)
        except NoReferenceError as error:
            failed = Outcome(note=f"not judged: {error}")
            print(f"  {failed}", file=sys.stderr)
            own = {"hyflexa": asdict(failed)} if "hyflexa" in args.entrants else {}
            results["workloads"][name] = {"outcomes": own}
        if args.output:
            args.output.write_text(json.dumps(results, indent=1) + "\n")
    print(f"[{time.perf_counter() - start:.0f} s] done", file=sys.stderr)
    reports = [as_text, accuracy_text] + [scaling_text] * args.scaling + [limits_text] * args.limits
    text = "\n\n".join(filter(None, (report(results) for report in reports)))
    if args.table:
        args.table.write_text(text + "\n")
    print(text)


if __name__ == "__main__":
    main()
