"""Race each class of `sklearn_hyflexa.linear_model` against its original, at default arguments.

    python -m benchmarks.drop_in [--size small | medium | large] [--only NAME ...] [--seconds S]

A row gives the best time of each side, their ratio, and by what share our objective is above
scikit-learn's. The exit status is 1 if we are slower anywhere. Searches and paths skip the large
data, on which they would take minutes, unless `--size` asks for it.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, special
from sklearn import datasets
from sklearn import linear_model as theirs
from sklearn.preprocessing import scale

from sklearn_hyflexa import linear_model as ours

ROW = "{:<23}{:<30}{:>13}{:>11}{:>8}{:>11}"
N_TASKS = 5
SIZES = "small", "medium", "large"


def synthetic(n_samples: int, n_features: int, density: float | None) -> tuple[Any, Any]:
    """Return correlated or sparse features, and noisy responses to twenty of them."""
    rng = np.random.default_rng(0)
    if density is None:
        X = rng.standard_normal((n_samples, n_features))
        X[:, 1:] += 0.6 * X[:, :-1]
    else:
        X = sparse.random(n_samples, n_features, density, "csr", random_state=rng)
        X.data *= density**-0.5
    truth = np.zeros((n_features, N_TASKS))
    truth[rng.choice(n_features, 20, replace=False)] = 3 * rng.standard_normal((20, N_TASKS))
    return X, X @ truth + 5 * rng.standard_normal((n_samples, N_TASKS))


def workloads(size: str) -> Iterator[tuple[str, str, Any, Any]]:
    """Yield the name, the kind of target, X and y of each data set."""
    if size == "small":
        X, y = datasets.load_diabetes(return_X_y=True)
        yield "diabetes", "single", scale(X), y
        X, y = datasets.load_linnerud(return_X_y=True)
        yield "linnerud", "multi", X, y
        for name in ("iris", "breast_cancer", "digits"):
            X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
            yield name, "labels", scale(X), y
    shapes = {
        "small": [(100, 300, None)],
        "medium": [(4_000, 60, None), (100, 1_000, None), (1_000, 500, 0.02)],
        "large": [(20_000, 300, None), (500, 5_000, None), (5_000, 10_000, 0.003)],
    }
    for n_samples, n_features, density in shapes[size]:
        X, Y = synthetic(n_samples, n_features, density)
        name = f"{n_samples} x {n_features}{' sparse' if density else ''}"
        yield name, "single", X, Y[:, 0].copy()
        yield name, "multi", X, Y
        yield name, "labels", X, Y[:, 0] > np.median(Y[:, 0])
        yield f"{name}, {N_TASKS} cl.", "labels", X, Y.argmax(axis=1)


def kind_of(name: str) -> str:
    """Return the kind of target that a class or function is raced on."""
    return "labels" if "Logistic" in name else "multi" if "MultiTask" in name else "single"


def is_one_fit(name: str) -> bool:
    """Say whether a class or function solves at one alpha or C."""
    return not name.endswith(("CV", "_path"))


def run(module: Any, name: str, X: Any, y: Any) -> Any:
    """Fit the module's class of this name, or call its function."""
    entrant = getattr(module, name)
    return entrant(X, y) if name.endswith("_path") else entrant().fit(X, y)


def best_time(call: Callable[[], Any], seconds: float) -> tuple[float, Any]:
    """Repeat a call for this long, and a quick one twice. Return the best time and result."""
    times: list[float] = []
    while sum(times) < seconds or (len(times) < 2 and sum(times) < 10 * seconds) or not times:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def objective(model: Any, X: Any, y: Any) -> float:
    """Return the objective of a fit at a given alpha or C."""
    coef = np.atleast_2d(model.coef_)
    scores = X @ coef.T + model.intercept_
    if hasattr(model, "classes_"):
        scores = np.c_[np.zeros(len(y)), scores] if len(coef) == 1 else scores
        logs = special.log_softmax(scores, axis=1)[y[:, None] == model.classes_]
        return -model.C * logs.sum() + (coef**2).sum() / 2
    lengths, ratio = np.linalg.norm(coef, axis=0), model.l1_ratio
    penalty = ratio * lengths.sum() + (1 - ratio) * (lengths**2).sum() / 2
    return ((scores - y.reshape(scores.shape)) ** 2).sum() / (2 * len(y)) + model.alpha * penalty


def race(name: str, data_name: str, X: Any, y: Any, seconds: float) -> float:
    """Print one row, and return scikit-learn's time over ours."""
    their_time, their_fit = best_time(partial(run, theirs, name, X, y), seconds)
    our_time, our_fit = best_time(partial(run, ours, name, X, y), seconds)
    excess = ""
    if is_one_fit(name):
        excess = f"{objective(our_fit, X, y) / objective(their_fit, X, y) - 1:+.0e}"
    times = [f"{1000 * t:.2f} ms" for t in (their_time, our_time)]
    print(ROW.format(name, data_name, *times, f"{their_time / our_time:.2f}", excess), flush=True)
    return their_time / our_time


def main() -> int:
    """Run the races that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--size", choices=SIZES, help="by default all")
    parser.add_argument("--only", nargs="+", choices=ours.__all__, default=ours.__all__)
    parser.add_argument("--seconds", type=float, default=0.05, help="to repeat each fit for")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # of changing defaults, and of scikit-learn's max_iter

    print(ROW.format("", "Data", "scikit-learn", "Ours", "Ratio", "Objective"))
    ratios = [
        race(name, data_name, X, y, options.seconds)
        for size in ([options.size] if options.size else SIZES)
        for data_name, kind, X, y in workloads(size)
        for name in options.only
        if kind_of(name) == kind and (options.size or size != "large" or is_one_fit(name))
    ]
    n_lost = sum(ratio < 1 for ratio in ratios)
    print(f"Slower in {n_lost} of {len(ratios)} races; the least ratio is {min(ratios):.2f}.")
    return int(n_lost > 0)


if __name__ == "__main__":
    sys.exit(main())
