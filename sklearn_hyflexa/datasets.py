"""Synthetic problems whose optimum is known."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csc_array
from scipy.special import ndtri
from sklearn.utils import check_random_state

from sklearn_hyflexa.checks import check_count, check_flag, check_number
from sklearn_hyflexa.typing import Floats, Indices, Matrix

__all__ = ["make_nesterov_lasso"]

# Columns come in batches of about this many entries, which stay in cache. Each batch has a random
# stream of its own, so that any can be built without the others.
_BATCH_ENTRIES = 1 << 16
# Nesterov rescales a column outside the support only if its pull exceeds this.
_HARMLESS_PULL = 0.1


class _KnownLasso(NamedTuple):
    X: Matrix
    y: Floats
    coef: Floats
    alpha: float
    objective: float


def make_nesterov_lasso(
    n_samples: int = 100,
    n_features: int = 1000,
    *,
    matrix_density: float = 1.0,
    solution_density: float = 0.01,
    sparse: bool = False,
    columns: slice | None = None,
    random_state: int | np.random.RandomState | None = None,
) -> _KnownLasso:
    """Generate a Lasso problem together with its exact solution, by Nesterov's construction.

    The optimal residual is drawn first. Random columns are then rescaled until the optimality
    conditions of ``|y - X @ coef|^2 / (2 * n_samples) + alpha * |coef|_1`` hold. The residual sums
    to zero, so the solution is the same with an intercept, which is zero.

    Parameters
    ----------
    n_samples : int, default=100
        The number of rows, at least two.
    n_features : int, default=1000
        The number of columns.
    matrix_density : float in (0, 1], default=1.0
        The share of nonzeros in each column (the paper's s_A), rounded to at least one entry.
    solution_density : float in (0, 1], default=0.01
        The share of nonzeros in the solution (s_sol), rounded to at least one. If their columns
        are dependent, as they are when they outnumber the rows, `coef` is one solution of many.
    sparse : bool, default=False
        Return `X` as a CSC array. Otherwise the same matrix is dense, in Fortran order.
    columns : slice, default=None
        Build only these consecutive columns of `X`, such as one MPI rank's. All else that is
        returned belongs to the whole problem. Every rank must pass the same `random_state`.
    random_state : int or RandomState instance, default=None
        Fixes the problem.

    Returns
    -------
    X : ndarray or sparse array of shape (n_samples, n_columns)
        The matrix, or the chosen `columns` of it. The five results form a named tuple.
    y : ndarray of shape (n_samples,)
        The targets.
    coef : ndarray of shape (n_features,)
        The solution.
    alpha : float
        The strength of the penalty, ``1 / n_samples``.
    objective : float
        The optimal value.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXALasso
    >>> from sklearn_hyflexa.datasets import make_nesterov_lasso
    >>> X, y, coef, alpha, objective = make_nesterov_lasso(random_state=0)
    >>> model = HyFLEXALasso(alpha, tol=1e-10).fit(X, y)
    >>> bool(abs(model.objective_ - objective) < 1e-9 * objective)
    True
    """
    n_samples = check_count("n_samples", n_samples, least=2)
    n_features = check_count("n_features", n_features)
    matrix_density = check_number("matrix_density", matrix_density, 0, 1, "(]")
    solution_density = check_number("solution_density", solution_density, 0, 1, "(]")
    sparse = check_flag("sparse", sparse)
    wanted = _read_columns(columns, n_features)
    if columns is not None and random_state is None:
        raise ValueError("columns needs a random_state, or each part would be of another problem.")

    seed = int(check_random_state(random_state).randint(2**31 - 1))
    recipe = _Recipe(n_samples, n_features, matrix_density, solution_density, seed)
    store = (_SparseStore if sparse else _DenseStore)(recipe.n_rows, recipe.height, wanted)
    for batch in recipe.idle_batches(wanted):
        store.put(batch)
    y, coef = recipe.residual.copy(), np.zeros(n_features)
    for batch, values in recipe.support_batches():
        store.put(batch)
        coef[batch.columns] = values
        np.add.at(y, batch.rows.ravel(), (batch.entries * values[:, None]).ravel())
    objective = float(0.5 + np.abs(coef).sum()) / recipe.n_rows
    return _KnownLasso(store.matrix(), y, coef, 1 / recipe.n_rows, objective)


def _read_columns(columns: Any, n_features: int) -> range:
    try:
        wanted = range(n_features)[slice(None) if columns is None else columns]
    except (TypeError, ValueError, IndexError):
        wanted = None
    if not isinstance(wanted, range) or wanted.step != 1:
        raise ValueError(f"columns must be a slice of consecutive columns; got {columns!r}.")
    return wanted


class _Batch(NamedTuple):
    """Some columns in ascending order. Each has one row of `rows`, and one of `entries`."""

    columns: Indices
    rows: Indices
    entries: Floats

    def within(self, wanted: range) -> _Batch:
        """Return the wanted columns, numbered from the first of them."""
        part = slice(*self.columns.searchsorted([wanted.start, wanted.stop]))
        return _Batch(self.columns[part] - wanted.start, self.rows[part], self.entries[part])


class _Recipe:
    """The random parts of a problem. A column's pull is its product with the optimal residual."""

    def __init__(
        self, n_rows: int, n_columns: int, matrix_density: float, solution_density: float, seed: int
    ) -> None:
        self.n_rows, self._n_columns, self._seed = n_rows, n_columns, seed
        #: The number of nonzeros in a column.
        self.height = max(1, round(matrix_density * n_rows))
        self._width = max(1, _BATCH_ENTRIES // self.height)
        rng = np.random.default_rng(seed)
        self.residual = rng.random(n_rows)
        self.residual -= self.residual.mean()
        self.residual /= np.sqrt(np.sum(self.residual**2))
        n_support = max(1, round(solution_density * n_columns))
        self._support = np.sort(rng.choice(n_columns, n_support, replace=False))

    def idle_batches(self, wanted: range) -> Iterator[_Batch]:
        """Yield columns whose pull is below one, so that their coefficients are zero."""
        for first in range(wanted.start - wanted.start % self._width, wanted.stop, self._width):
            rng = np.random.default_rng([self._seed, 1, first])
            columns = np.arange(first, min(first + self._width, self._n_columns))
            rows, entries, residuals = self._draw(len(columns), rng)
            pulls = np.abs(np.einsum("ij,ij->i", entries, residuals))
            goals = rng.random(len(columns))
            entries *= np.divide(
                goals, pulls, out=np.ones(len(pulls)), where=pulls > _HARMLESS_PULL
            )[:, None]
            yield _Batch(columns, rows, entries)

    def support_batches(self) -> Iterator[tuple[_Batch, Floats]]:
        """Yield the support's columns, whose pull is one in size, and their coefficients.

        Nesterov takes the columns of greatest pull, which only the whole matrix can tell. Here
        each is tilted towards the residual, to a pull from the same upper tail.
        """
        n_support = len(self._support)
        for first in range(0, n_support, self._width):
            rng = np.random.default_rng([self._seed, 2, first])
            columns = self._support[first : first + self._width]
            rows, entries, residuals = self._draw(len(columns), rng)
            squares = np.einsum("ij,ij->i", residuals, residuals)
            pulls = np.einsum("ij,ij->i", entries, residuals)
            tails = (1 - rng.random(len(columns))) * n_support / self._n_columns
            goals = np.copysign(ndtri(tails / 2) * np.sqrt(squares / 3), pulls)
            entries += ((goals - pulls) / squares)[:, None] * residuals
            entries /= np.abs(goals)[:, None]
            sizes = (1 - rng.random(len(columns))) / np.sqrt(n_support)
            yield _Batch(columns, rows, entries), np.copysign(sizes, goals)

    def _draw(self, count: int, rng: Generator) -> tuple[Indices, Floats, Floats]:
        """Return the rows, the entries in (-1, 1) and the residual's entries of some columns."""
        shape = (count, self.height)
        entries = rng.uniform(-1, 1, shape)
        if self.height == self.n_rows:
            rows = np.broadcast_to(np.arange(self.n_rows), shape)
            return rows, entries, np.broadcast_to(self.residual, shape)
        # One row from each of `height` stretches, which start at a random row and wrap around.
        edges = np.arange(self.height + 1) * self.n_rows // self.height
        rows = edges[:-1] + (rng.random(shape) * np.diff(edges)).astype(np.intp)
        rows += rng.integers(self.n_rows, size=(count, 1))
        rows -= self.n_rows * (rows >= self.n_rows)
        rows.sort(kind="stable")  # merges the two sorted runs in linear time
        return rows, entries, self.residual[rows]


class _DenseStore:
    def __init__(self, n_rows: int, height: int, wanted: range) -> None:
        self._wanted, self._is_full = wanted, height == n_rows
        self._transposed = np.empty((len(wanted), n_rows))

    def put(self, batch: _Batch) -> None:
        columns, rows, entries = batch.within(self._wanted)
        if self._is_full:
            self._transposed[columns] = entries
        else:
            self._transposed[columns] = 0
            self._transposed.put(columns[:, None] * self._transposed.shape[1] + rows, entries)

    def matrix(self) -> Matrix:
        return self._transposed.T


class _SparseStore:
    def __init__(self, n_rows: int, height: int, wanted: range) -> None:
        self._wanted, self._shape = wanted, (n_rows, len(wanted))
        is_small = max(n_rows, len(wanted) * height) < 2**31
        self._rows = np.empty((len(wanted), height), np.int32 if is_small else np.int64)
        self._entries = np.empty((len(wanted), height))

    def put(self, batch: _Batch) -> None:
        columns, rows, entries = batch.within(self._wanted)
        self._rows[columns], self._entries[columns] = rows, entries

    def matrix(self) -> Matrix:
        n_columns, height = self._rows.shape
        starts = np.arange(n_columns + 1, dtype=self._rows.dtype) * height
        return csc_array((self._entries.ravel(), self._rows.ravel(), starts), shape=self._shape)
