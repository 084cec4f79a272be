"""Measure fits under mpiexec, and print the tables of the manual's page on clusters.

It needs mpi4py, MPICH and 12 GB of memory, and 8 GB in the folder --data.
The part "hosts" needs root; see hosts.py.
"""

from __future__ import annotations

import argparse
import json
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from ..environment import describe_environment
from . import hosts, hydra, report, workloads

PARTS = ("ranks", "hosts", "hydra")
RESULTS = Path(__file__).with_name("results.json")
JOB_SECONDS = 300
# Times are taken only where each rank has a core, and are the best of this many fits.
TIMED_RANKS, REPEATS = 2, 2
DELAY_MS = 1.0


def run_job(
    launcher: list[str], n_ranks: int, repeats: int, names: list[str], folder: Path
) -> Iterator[dict]:
    """Yield the record of each fit in one job as it ends, so that an interruption loses one."""
    program = [sys.executable, "-m", f"{__package__}.rank", str(folder), str(repeats), *names]
    command = [*launcher, "-n", str(n_ranks), *program]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as job:
        deadline = threading.Timer(JOB_SECONDS, job.terminate)
        deadline.start()
        try:
            yield from map(json.loads, job.stdout)
            job.wait()
        finally:
            deadline.cancel()
            job.terminate()  # which, unlike a kill, lets the launcher end its ranks
    if job.returncode:
        raise subprocess.CalledProcessError(job.returncode, command)


def measure(part: str, names: list[str], rank_counts: list[int], folder: Path) -> Iterator[dict]:
    """Yield the records of one part of the benchmark."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    if part == "ranks":
        for n_ranks in rank_counts:
            repeats = REPEATS if n_ranks <= TIMED_RANKS else 1
            yield from run_job([mpiexec], n_ranks, repeats, names, folder)
    elif part == "hydra":
        small = workloads.build(workloads.SMALL)
        yield {"workload": workloads.SMALL, "mode": "hydra", **hydra.count_traffic(small)}
    elif obstacle := hosts.obstacle():
        print(f"The run between two hosts is left out: it {obstacle}.", file=sys.stderr)
    else:
        with hosts.two_hosts(DELAY_MS) as pair:
            records = list(run_job(pair.launcher(mpiexec), 2, 1, names, folder))
            if pair.bytes_carried() < sum(record["bytes"] for record in records):
                raise RuntimeError("The ranks found a way round the wire between the hosts.")
        yield from records


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--workloads", nargs="+", choices=workloads.NAMES, default=workloads.NAMES)
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2, 4, 8, 16])
    parser.add_argument(
        "--results", type=Path, default=RESULTS, help="JSON file to bring up to date"
    )
    parser.add_argument("--data", type=Path, default=Path(tempfile.gettempdir(), "hyflexa-cluster"))
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the hosts are removed

    results = json.loads(options.results.read_text()) if options.results.exists() else {"fits": {}}
    options.data.mkdir(exist_ok=True)
    for name in options.workloads:
        workloads.store(name, options.data)
    start = perf_counter()
    for part in options.parts:
        results.update(describe_environment())
        for record in measure(part, list(options.workloads), options.ranks, options.data):
            key = report.key(part, record["workload"], record["mode"], record["ranks"])
            results["fits"][key] = record
            options.results.write_text(json.dumps(results, indent=1) + "\n")
            print(f"[{perf_counter() - start:.0f} s] {key}", file=sys.stderr)
    print(report.tables(results["fits"]))


main()
