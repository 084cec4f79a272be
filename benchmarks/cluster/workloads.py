"""The problems. Each is kept in a folder, from which a rank maps its own columns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV
from sklearn_hyflexa.backends import ColumnShard, MPIBackend
from sklearn_hyflexa.backends.mpi.partition import even_edges
from sklearn_hyflexa.datasets import make_nesterov_lasso

from ..datasets import planted

SMALL, PAPER, SEARCH, FACTORS, VARIANTS = NAMES = "small", "paper", "search", "factors", "variants"
#: A single fit certifies this relative error.
TOL = 1e-6


@dataclass
class Lasso:
    """For a single fit, a Lasso without an intercept, since Hydra² has none."""

    X: Any
    y: np.ndarray
    alpha: float


def build(name: str) -> Lasso:
    """Return the whole of a problem."""
    if name == SMALL:
        small = planted(200, 2_000, 0.01, 0)
        return Lasso(small.X, small.y, float(small.alphas[0]))
    if name == PAPER:
        paper = make_nesterov_lasso(10_000, 100_000, random_state=0)
        return Lasso(paper.X, paper.y, paper.alpha)
    rng = np.random.default_rng(0)
    if name == SEARCH:
        X = _chain(rng, 500, 10_000, 0.5)
    elif name == FACTORS:
        X = rng.standard_normal((600, 10)) @ rng.standard_normal((10, 3_000))
        X += 0.3 * rng.standard_normal(X.shape)
    else:  # counts of an allele on two chromosomes, in linkage with its neighbours
        X = sum((_chain(rng, 2_000, 10_000, 0.9) > 0.5).astype(float) for _ in range(2))
    signal = X[:, :: X.shape[1] // 50] @ rng.standard_normal(50)
    return Lasso(X, signal + signal.std() / 2 * rng.standard_normal(len(X)), np.nan)


def _chain(rng: np.random.Generator, n_rows: int, n_columns: int, correlation: float) -> np.ndarray:
    columns = rng.standard_normal((n_columns, n_rows))
    for j in range(1, n_columns):
        columns[j] = correlation * columns[j - 1] + (1 - correlation**2) ** 0.5 * columns[j]
    return columns.T


def store(name: str, folder: Path) -> None:
    """Write a problem, unless it is there."""
    if not (folder / f"{name}.npz").exists():
        problem = build(name)
        np.save(folder / f"{name}.npy", np.asfortranarray(problem.X))
        np.savez(folder / f"{name}.npz", y=problem.y, alpha=problem.alpha)


def load_own(name: str, rank: int, n_ranks: int, folder: Path) -> Lasso:
    """Return the problem with this rank's shard as its X."""
    X, rest = np.load(folder / f"{name}.npy", mmap_mode="r"), np.load(folder / f"{name}.npz")
    own = slice(*even_edges(X.shape[1], n_ranks)[rank : rank + 2])
    return Lasso(ColumnShard(X[:, own]), rest["y"], float(rest["alpha"]))


def modes(name: str, n_ranks: int) -> dict[str, float]:
    """Return the memory budgets to try. A search's second is half of its X."""
    other = {"scanned": 2e7} if name == SEARCH else {"local": 0}
    return {"gathered": 2**30, **(other if n_ranks > 1 else {})}


def solve(name: str, problem: Lasso, budget: float) -> None:
    """Make the fit, the path or the search."""
    X, y, backend = problem.X, problem.y, MPIBackend(memory_budget=budget)
    if name == SEARCH:
        HyFLEXALassoCV(cv=10, backend=backend).fit(X, y)
    elif name in (FACTORS, VARIANTS):
        HyFLEXALasso(backend=backend).path(X, y, eps=1e-3 if name == FACTORS else 0.02)
    else:
        HyFLEXALasso(problem.alpha, fit_intercept=False, tol=TOL, backend=backend).fit(X, y)
