"""The data behind the workloads: generators, changes of form, and a reader for real data."""

from __future__ import annotations

from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm as sparse_norm

from .problem import Array, Matrix, Problem

Data: TypeAlias = tuple[Matrix, Array]


def planted(n: int, p: int, support: float, seed: int) -> Problem:
    """Rescale columns so that a chosen w is the exact optimum (Nesterov's construction)."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (p, n)).T
    residual = rng.uniform(0, 1, n)
    residual /= np.linalg.norm(residual)
    pull = X.T @ residual
    active = np.argsort(-abs(pull))[: int(support * p)]
    scale = np.where(abs(pull) > 0.1, rng.uniform(0, 1, p) / abs(pull), 1.0)
    scale[active] = 1 / abs(pull[active])
    X *= scale
    w = np.zeros(p)
    w[active] = rng.uniform(0, 1 / np.sqrt(len(active)), len(active)) * np.sign(pull[active])
    y = residual + X @ w
    return Problem("lasso", X, y, np.array([1 / n]), intercept=False, solution=[(w, 0.0)])


def correlated(n: int, p: int, active: int, seed: int, run: int = 1) -> Data:
    """Draw Gaussian columns, neighbours correlated at 0.6; the truth comes in runs of `run`."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((p, n))
    for j in range(1, p):
        X[j] = 0.6 * X[j - 1] + 0.8 * X[j]
    w = np.zeros((p // run, run))
    values = rng.standard_normal((active // run, run))
    w[rng.choice(p // run, active // run, replace=False)] = values
    return X.T, noisy(X.T @ w.ravel(), rng)


def textlike(n: int, p: int, per_row: int, seed: int) -> Data:
    """Draw Zipf-distributed words, tf-idf weighted, in rows of unit length."""
    rng = np.random.default_rng(seed)
    frequency = 1 / np.arange(10, p + 10)
    rows = np.repeat(np.arange(n), per_row)
    cols = rng.choice(p, rows.size, p=frequency / frequency.sum())
    X = sparse.csc_matrix((np.ones(rows.size), (rows, cols)), shape=(n, p))
    X = X @ sparse.diags(np.log((1 + n) / (1 + X.getnnz(axis=0))) + 1)
    X = sparse.diags(1 / sparse_norm(X, axis=1)) @ X
    w = np.zeros(p)
    w[rng.choice(p // 20, 1000, replace=False)] = rng.standard_normal(1000)
    return X.tocsc()[:, rng.permutation(p)].sorted_indices(), noisy(X @ w, rng)


def uneven(n: int, p: int, active: int, seed: int) -> Data:
    """Draw columns whose scales span a factor of 100, with means of several deviations."""
    X, y = correlated(n, p, active, seed)
    rng = np.random.default_rng([seed, 1])
    X += rng.uniform(-5, 10, p)
    X *= 10 ** rng.uniform(-1, 1, p)
    return X, y + 100


def factors(n: int, p: int, active: int, seed: int) -> Data:
    """Draw columns that owe about 80% of their variance to five common factors."""
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((p, 5)) @ rng.standard_normal((5, n))
    X = (0.4 * common + np.sqrt(0.2) * rng.standard_normal((p, n))).T
    return X, response(X, active, rng)


def indicators(n: int, p: int, active: int, seed: int) -> Data:
    """Draw dense 0/1 columns, the rarest set in about five rows, scaled to unit variance."""
    rng = np.random.default_rng(seed)
    rates = np.geomspace(5 / n, 0.3, p)[:, None]
    X = ((rng.random((p, n)) < rates) / np.sqrt(rates * (1 - rates))).T
    return X, response(X, active, rng)


def response(X: Array, active: int, rng: np.random.Generator) -> Array:
    """Return a noisy combination of `active` columns."""
    columns = rng.choice(X.shape[1], active, replace=False)
    return noisy(X[:, columns] @ rng.standard_normal(active), rng)


def noisy(signal: Array, rng: np.random.Generator) -> Array:
    """Add Gaussian noise of a third of the signal's deviation."""
    return np.asarray(signal + signal.std() / 3 * rng.standard_normal(signal.size))


def labelled(X: Matrix, y: Array) -> Data:
    """Make two classes: split at the median, or at the larger value where y is binary."""
    cut = y.min() if len(np.unique(y)) == 2 else np.median(y)
    return X, np.where(y > cut, 1.0, -1.0)


def row_major(X: Matrix, y: Array) -> Data:
    """Store X by rows: C order if dense, CSR if sparse."""
    return X.tocsr() if sparse.issparse(X) else np.ascontiguousarray(X), y


def single_precision(X: Matrix, y: Array) -> Data:
    """Round to float32."""
    return X.astype(np.float32), y.astype(np.float32)


def sorted_rows(X: Array, y: Array, column: int | None = None) -> Data:
    """Sort the rows by a column of X, or by y."""
    order = np.argsort(y if column is None else X[:, column])
    return np.asfortranarray(X[order]), y[order]


def diabetes() -> Data:
    """Return scikit-learn's 442 x 10 diabetes data."""
    from sklearn.datasets import load_diabetes

    X, y = load_diabetes(return_X_y=True)
    return X, y


def stored(folder: Path, name: str, key: str) -> Array:
    """Read one array of `name`.npz, as it is."""
    with np.load(folder / f"{name}.npz") as file:
        return np.asarray(file[key])


def real(folder: Path, name: str) -> Data:
    """Read `name`.npz: `y`, and either `X` (then scaled to unit variance) or a CSC matrix."""
    with np.load(folder / f"{name}.npz") as file:
        y = file["y"].astype(float)
        if "X" not in file:
            parts = (file["data"].astype(float), file["indices"], file["indptr"])
            return sparse.csc_matrix(parts, shape=tuple(file["shape"])), y
        X = np.asfortranarray(file["X"], dtype=float)
    deviations = X.std(axis=0)
    X /= np.where(deviations > 0, deviations, 1)
    return X, y
