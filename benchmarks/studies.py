"""Measurements beside the race.

From the repository's root:

    python -m benchmarks.studies [full-size scaling kernels cores tiny cv] --data FOLDER

Each prints a small table. `full-size` needs 9 GB of memory.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV
from sklearn_hyflexa.backends.threads import working_team
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.kernels import vector

from .datasets import correlated, diabetes, planted, real, textlike
from .ours import hyflexa
from .problem import Problem, pose
from .workloads import MAIN

TOL = 1e-4  # the estimators' default


def best_time(call: Callable[[], Any], runs: int = 3) -> float:
    """Return the shortest of some runs, in seconds."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(calls: list[Callable[[], Any]], runs: int = 3) -> list[float]:
    """Time calls in turn, so that a slow spell of the machine falls on all alike."""
    return list(np.min([[best_time(call, 1) for call in calls] for _ in range(runs)], axis=0))


def peak_bytes(call: Callable[[], Any]) -> int:
    """Return the most memory that a call has allocated at once."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def full_size(folder: Path | None) -> Iterator[str]:
    """The paper's dense problem, in units of one product with X."""
    problem = planted(10_000, 100_000, 0.01, 0)
    assert problem.solution is not None
    optimum = problem.objectives(problem.solution)[0]
    for tol in problem.ladder:
        fit = partial(hyflexa, problem, tol, n_jobs=2)
        if problem.objectives(fit())[0] <= optimum * (1 + problem.accuracy):
            break
    default = partial(hyflexa, problem, TOL, n_jobs=2)
    product, *fits = best_times([lambda: problem.X.T @ problem.y, fit, default], runs=2)
    yield f"X.T @ y: {product:.3f} s"
    for tolerance, seconds in zip((tol, TOL), fits, strict=True):
        yield f"fit at tol={tolerance:g}: {seconds:.2f} s, {seconds / product:.1f} products"
    yield f"memory beyond X: {peak_bytes(default) / problem.X.nbytes:.1%}"


def scaling(folder: Path | None) -> Iterator[str]:
    """Growth of time and memory as the data grow tenfold."""
    pairs = {
        "dense rows": (correlated, (2_000, 2_000, 50), (20_000, 2_000, 50)),
        "dense columns": (correlated, (1_000, 5_000, 50), (1_000, 50_000, 50)),
        "sparse rows": (textlike, (10_000, 50_000, 50), (100_000, 50_000, 50)),
        "sparse columns": (textlike, (20_000, 30_000, 50), (20_000, 300_000, 50)),
        "sparse nonzeros": (textlike, (20_000, 50_000, 20), (20_000, 50_000, 200)),
    }
    for name, (make, *shapes) in pairs.items():
        problems = [pose("lasso", *make(*shape, 0), 0.03) for shape in shapes]
        fits: list[Callable[[], Any]] = [partial(hyflexa, p, TOL, n_jobs=2) for p in problems]
        small, large = best_times(fits)
        memory = peak_bytes(fits[1]) / peak_bytes(fits[0])
        yield f"{name}: time x{large / small:.1f}, memory x{memory:.1f}"


def kernels(folder: Path | None) -> Iterator[str]:
    """Each instruction set, and the scan beside BLAS reading the same memory."""
    problem = pose("lasso", *correlated(1_000, 50_000, 100, 0), 0.02)
    X, y = problem.X, problem.y
    for name in reversed(vector.variants()):  # which leaves the fastest in use
        vector.use_variant(name)
        in_cache, in_memory = (_scan_speed(X[:, :width], 1) for width in (400, X.shape[1]))
        seconds = best_time(partial(hyflexa, problem, TOL, n_jobs=2))
        yield f"{name}: scan {in_cache:.0f} GB/s cached, {in_memory:.0f} not; fit {seconds:.3f} s"
    for cores in (1, 2):
        with threadpool_limits(cores):
            blas = X.nbytes / best_time(lambda: X.T @ y, 9) / 1e9
        yield f"{cores} cores: scan {_scan_speed(X, cores):.0f} GB/s, BLAS {blas:.0f} GB/s"


def _scan_speed(X: Any, cores: int) -> float:
    ones, columns = np.ones((1, len(X))), np.arange(X.shape[1])
    with working_team(cores) as team:
        design = make_design(X, team)
        design.prepare(ones[0] / len(X), ones[0], False, False)
        return float(X.nbytes / best_time(lambda: design.correlate(columns, ones), 19) / 1e9)


def cores(folder: Path | None) -> Iterator[str]:
    """Two cores against one."""
    for name in MAIN.names:
        if (problem := MAIN.load(name, 0, folder)) is not None:
            one, two = best_times([partial(hyflexa, problem, 1e-3, n_jobs=n) for n in (1, 2)])
            yield f"{name}: {one * 1e3:.1f} ms, {two * 1e3:.1f} ms, x{one / two:.2f}"


def tiny(folder: Path | None) -> Iterator[str]:
    """A fit on the diabetes data, beside scikit-learn's, both at their defaults."""
    X, y = diabetes()
    for alpha in (1.0, 0.1, 0.01):
        fits: list[Callable[[], Any]] = [partial(m(alpha).fit, X, y) for m in (HyFLEXALasso, Lasso)]
        ours, theirs = best_times(fits, 500)
        yield f"alpha={alpha}: {ours * 1e6:.0f} us, scikit-learn {theirs * 1e6:.0f} us"


def cv(folder: Path | None) -> Iterator[str]:
    """HyFLEXALassoCV beside LassoCV, on the same grid and folds, both on two cores.

    Both run at their default tol. Ours is relative to the objective and scikit-learn's to |y|^2, so
    ours is the stricter; the error of each `mse_path_`, against a tight fit, shows it.
    """
    data = {"wide-hard": correlated(1_000, 20_000, 100, 0)}
    if folder is not None:
        data["riboflavin"] = real(folder, "riboflavin")
    for name, (X, y) in data.items():
        problem: Problem = pose("lasso", X, y, 0.01, path=True)
        options = {"alphas": problem.alphas, "cv": KFold(5), "n_jobs": 2}
        models = [HyFLEXALassoCV(**options), LassoCV(**options, max_iter=100_000)]
        runs = 1 if X.size > 1e6 else 5
        ours, theirs = best_times([partial(model.fit, X, y) for model in models], runs)
        exact = HyFLEXALassoCV(**options, tol=1e-7).fit(X, y).mse_path_
        agree = models[0].alpha_ == models[1].alpha_
        errors = [np.abs(model.mse_path_ / exact - 1).max() for model in models]
        yield (
            f"{name}: {ours:.3f} s (error {errors[0]:.0e}), LassoCV {theirs:.3f} s (error "
            f"{errors[1]:.0e}), x{theirs / ours:.1f}, same alpha_: {agree}"
        )


STUDIES = {
    study.__name__.replace("_", "-"): study
    for study in (full_size, scaling, kernels, cores, tiny, cv)
}


def main() -> None:
    """Run the chosen studies."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.studies",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the real data sets")
    args = parser.parse_args()
    if unknown := set(args.studies) - set(STUDIES):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    for name in args.studies or STUDIES:
        print(name)
        for line in STUDIES[name](args.data):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
