"""A benchmark problem, and how a solution to it is scored, always in float64.

Objectives, with n rows, prediction z = X w + b, and y in {-1, 1} for the logistic loss:

    lasso      |y - z|^2 / (2 n)          + alpha |w|_1
    group      |y - z|^2 / (2 n)          + alpha sum_g |w_g|_2
    logistic   mean log(1 + exp(-y z))    + alpha |w|_1

Another kind of problem is a subclass that overrides `objectives`, `lower_bounds` and `miniature`.
"""

from __future__ import annotations

from collections.abc import Callable, Sized
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse matrix
Fits: TypeAlias = list[tuple[Array, float]]  # coefficients and intercept, at each alpha

PATH_LENGTH = 100


@dataclass(frozen=True)
class Problem:
    """A penalised linear model, to be fitted at each of `alphas`."""

    accuracy: ClassVar[float] = 1e-6  # how far, relatively, a fit may be above the optimum
    ladder: ClassVar[tuple[float, ...]] = tuple(float(f"1e-{power}") for power in range(1, 13))
    repeat_seconds: ClassVar[float] = 1.0  # a short run is repeated for this long

    kind: str
    X: Matrix
    y: Array
    alphas: Array  # one value for a single fit, a decreasing grid for a path
    intercept: bool = True
    group_size: int = 1
    solution: Fits | None = None  # the exact optimum, where it is known by construction
    n_folds: int = 0  # above zero, what is timed is a cross-validation with its refit

    @property
    def is_path(self) -> bool:
        """Whether there is more than one alpha."""
        return len(self.alphas) > 1

    @property
    def is_dense(self) -> bool:
        """Whether X is a NumPy array."""
        return not sparse.issparse(self.X)

    @property
    def is_tall(self) -> bool:
        """Whether X has more rows than columns."""
        return bool(self.X.shape[0] > self.X.shape[1])

    def objectives(self, fits: Fits) -> Array:
        """Return the objective at each alpha."""
        z = self._predictions(fits)
        losses = np.logaddexp(0, -self.y * z) if self.kind == "logistic" else (self.y - z) ** 2 / 2
        penalties = np.array([block_norms(w, self.group_size).sum() for w, _ in fits])
        return np.asarray(losses.mean(axis=1) + self.alphas * penalties)

    def lower_bounds(self, fits: Fits) -> Array:
        """Return the dual objective at each fit's residual, made feasible; no fit can be lower."""
        z = self._predictions(fits)
        if self.kind == "logistic":
            dual = self.y * special.expit(-self.y * z)
            if self.intercept:  # shrink the heavier class until the dual point sums to zero
                up, down = dual.clip(min=0), dual.clip(max=0)
                excess = -up.sum(axis=1, keepdims=True) / down.sum(axis=1, keepdims=True)
                dual = up / np.maximum(excess, 1) + down * np.minimum(excess, 1)
        else:
            dual = self.y - z
            if self.intercept:
                dual -= dual.mean(axis=1, keepdims=True)
        pull = np.array([block_norms(row, self.group_size).max() for row in dual @ self.X])
        dual /= np.maximum(pull / (len(self.y) * self.alphas), 1)[:, None]
        if self.kind == "logistic":
            return np.asarray((special.entr(abs(dual)) + special.entr(1 - abs(dual))).mean(axis=1))
        return np.asarray((dual * (self.y - dual / 2)).mean(axis=1))

    def in_float64(self) -> Problem:
        """Return the same problem in double precision."""
        return replace(self, X=self.X.astype(float, copy=False), y=self.y.astype(float))

    def miniature(self) -> Problem:
        """Return a tiny problem of the same kind and storage, to warm a solver up on."""
        rng = np.random.default_rng(0)
        X: Matrix = rng.standard_normal((60, 8 * self.group_size)).astype(self.X.dtype)
        y = X[:, 0] + rng.standard_normal(len(X))
        y = (np.sign(y) if self.kind == "logistic" else y).astype(self.y.dtype)
        if not self.is_dense:
            X = type(self.X)(X)
        elif self.X.flags.f_contiguous:
            X = np.asfortranarray(X)
        alphas = np.array([0.1, 0.05, 0.02] if self.is_path else [0.02])
        return replace(self, X=X, y=y, alphas=alphas, solution=None)

    def _predictions(self, fits: Fits) -> Array:
        coefs = np.array([w for w, _ in fits], dtype=float)
        intercepts = np.array([b for _, b in fits], dtype=float)
        used = np.flatnonzero(coefs.any(axis=0))
        if not self.is_path:
            return np.asarray(self.X @ coefs[0] + intercepts[0])[None]
        return np.asarray(coefs[:, used] @ self.X[:, used].T + intercepts[:, None])


@dataclass(frozen=True)
class Timed:
    """The answer of an entrant that keeps its own clock, to leave bookkeeping out of its time."""

    seconds: float
    fits: Sized = ()


@dataclass(frozen=True)
class Entrant:
    """A solver in the race."""

    name: str
    solve: Callable[[Problem, float], Fits | Timed]  # takes the problem and a tolerance
    enters: Callable[[Problem], bool] = lambda problem: True
    favourite: Callable[[Problem], bool] = lambda problem: False  # likely to win, so run first
    threads: int = 1  # the number of cores it cannot do without
    exact: bool = False  # ignores the tolerance
    jit: bool = False  # compiles at its first call
    prepare: Callable[[Problem], object] | None = None  # replaces the warm-up on a miniature


def block_norms(vector: Array, size: int) -> Array:
    """Return the Euclidean norm of each run of `size` entries."""
    return np.asarray(np.linalg.norm(vector.astype(float).reshape(-1, size), axis=1))


def pose(
    kind: str, X: Matrix, y: Array, ratio: float, *, path: bool = False, group_size: int = 1
) -> Problem:
    """Set alpha to `ratio` of the smallest alpha that gives w = 0; a path descends to it."""
    target = (y > 0 if kind == "logistic" else y).astype(float)
    top = block_norms(X.T @ (target - target.mean()), group_size).max() / len(y)
    ratios = np.geomspace(1, ratio, PATH_LENGTH) if path else np.array([ratio])
    return Problem(kind, X, y, top * ratios, group_size=group_size)
