"""The jobs, in suites. Each is built from the folder of real data, which some do not need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse
from sklearn import datasets
from sklearn.preprocessing import PolynomialFeatures

from ..datasets import Data, correlated, noisy, real, stored
from ..problem import Array, Matrix
from .job import Job

Suite: TypeAlias = dict[str, Callable[[Path], Job]]


def unit(X: Matrix, y: Array) -> Data:
    """Scale y, as glmnet does: that changes an elastic net unless the variance is one."""
    return X, y / y.std()


def scaled(X: Array, y: Array) -> Data:
    """Drop constant columns and scale the rest, in C order as NumPy and pipelines give it."""
    X = X[:, X.std(axis=0) > 0]
    return np.ascontiguousarray(X / X.std(axis=0)), y * 1.0


def halves(X: Matrix, y: Array) -> Data:
    return X, (y > np.median(y)) * 1.0


def bundled(name: str) -> Data:
    """Return one of scikit-learn's data sets, scaled."""
    return scaled(*getattr(datasets, f"load_{name}")(return_X_y=True))


def some_rows(total: int, count: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(total)[:count])


def covariates(kind: str, X: Matrix, y: Array, count: int) -> Job:
    """Keep the first columns in the model, as age and sex are in a genetic study."""
    return Job(kind, X, y, weights=(np.arange(X.shape[1]) >= count) * 1.0)


def tasks(X: Array, active: int, width: int, seed: int) -> Job:
    """Draw `width` outputs that depend on the same `active` columns."""
    rng = np.random.default_rng(seed)
    signal = X[:, rng.choice(X.shape[1], active, replace=False)] @ rng.standard_normal(
        (active, width)
    )
    return Job("gaussian", X, noisy(signal.ravel(), rng).reshape(-1, width), shared_support=True)


def counts(X: Matrix, seed: int, *, exposure: bool = False) -> Job:
    rng = np.random.default_rng(seed)
    z = X @ (rng.standard_normal(X.shape[1]) * (rng.random(X.shape[1]) < 0.3))
    offset = np.log(rng.uniform(0.05, 1, len(z))) if exposure else None
    rate = np.exp(0.7 * (z - z.mean()) / z.std() - 1 + (offset if exposure else 0))
    return Job("poisson", X, rng.poisson(rate) * 1.0, offset=offset)


def survival(n: int, p: int, seed: int) -> Job:
    rng, (X, z) = np.random.default_rng(seed), correlated(n, p, 30, seed)
    time, censor = rng.exponential(np.exp(-z / z.std())), rng.exponential(2, n)
    return Job("cox", X, np.c_[np.ceil(365 * np.minimum(time, censor)), time <= censor])


def real_survival(folder: Path, name: str) -> Job:
    y = np.c_[stored(folder, name, "time"), stored(folder, name, "event")].astype(float)
    return Job("cox", real(folder, name)[0], y)


def grouped(kind: str, folder: Path, name: str) -> Job:
    groups = stored(folder, name, "groups")
    return Job(kind, *real(folder, name), groups=groups, weights=np.sqrt(np.bincount(groups)))


def topics(folder: Path) -> Job:
    X, y = real(folder, "news20")[0], stored(folder, "news20", "y_multi")
    return Job("multinomial", sparse.csc_matrix(X[:, X.getnnz(axis=0) >= 5]), y * 1.0)


def claim_counts(folder: Path) -> Job:
    offset = np.log(stored(folder, "datacar", "exposure"))
    return Job("poisson", *real(folder, "datacar"), offset=offset)


def claim_sizes(folder: Path) -> Job:
    """Model the mean claim of each policy that has one, weighted by its number of claims."""
    (X, claims), amount = real(folder, "datacar"), stored(folder, "datacar", "amount")
    rows = amount > 0
    return Job("gamma", X[rows], amount[rows] / claims[rows], sample_weight=claims[rows])


def pure_premium(folder: Path) -> Job:
    """Model the cost of a year's cover, weighted by exposure."""
    amount, exposure = (stored(folder, "datacar", key) for key in ("amount", "exposure"))
    return Job("tweedie", real(folder, "datacar")[0], amount / exposure, sample_weight=exposure)


def quadratic(X: Matrix, y: Array) -> Data:
    """Add the squares and the products of pairs of columns."""
    return scaled(PolynomialFeatures(2, include_bias=False).fit_transform(X), y)


def shifted_digits() -> Data:
    """Return the digits, and their copies moved one pixel to the left and to the right."""
    digits = datasets.load_digits()
    images = np.concatenate([np.roll(digits.images, step, axis=2) for step in (-1, 0, 1)])
    return scaled(images.reshape(len(images), -1), np.tile(digits.target, 3))


def digit_features(count: int) -> Data:
    """Return random ReLU features of the digits, which are dense and strongly correlated."""
    X, y = datasets.load_digits(return_X_y=True)
    directions = np.random.default_rng(0).standard_normal((X.shape[1], count))
    return scaled(((X - X.mean(axis=0)) @ directions).clip(min=0), y)


def markers(folder: Path, n: int, p: int) -> Array:
    """Return whether each of some mice carries an allele, at evenly spaced markers."""
    X = stored(folder, "mice", "X")
    X = (X[some_rows(len(X), n), :: X.shape[1] // p][:, :p] > 0) * 1.0
    return np.ascontiguousarray(X[:, X.std(axis=0) > 0])


def word_presence(folder: Path, n: int) -> Data:
    """Return 0/1 words of some posts. Words that occur in one post only are duplicate columns."""
    X, y = real(folder, "news20")
    rows = some_rows(len(y), n)
    X = X[rows]
    return sparse.csc_matrix(X[:, X.getnnz(axis=0) > 0].sign()), y[rows]


def few_posts(folder: Path, n: int, classes: int) -> Job:
    X, y = real(folder, "news20")[0], stored(folder, "news20", "y_multi")
    rows = np.flatnonzero(y < classes)
    rows = rows[some_rows(len(rows), n)]
    X = X[rows]
    X = sparse.csc_matrix(X[:, X.getnnz(axis=0) >= 2])
    return Job("multinomial", X, y[rows] * 1.0, shared_support=True)


def interactions(X: Matrix) -> Matrix:
    """Add the products of pairs of columns that occur at all, however rarely."""
    expand = PolynomialFeatures(2, interaction_only=True, include_bias=False)
    X = expand.fit_transform(sparse.csr_matrix(X)).tocsc()
    return X[:, X.getnnz(axis=0) > 0]


def census_interactions(folder: Path, n: int) -> Job:
    """Weight the rows as a survey does, by log-normal weights."""
    X, y = real(folder, "a9a")
    rows, weights = some_rows(len(y), n), np.random.default_rng(0).lognormal(size=n)
    return Job("binomial", interactions(X[rows]), y[rows], sample_weight=weights)


def claim_interactions(folder: Path, n: int) -> Job:
    """Model the claim frequency, weighted by exposure."""
    X, claims, exposure = (stored(folder, "datacar", key) for key in ("X", "y", "exposure"))
    rows = some_rows(len(X), n)
    frequency = (claims / exposure)[rows]
    return Job("poisson", interactions(X[rows]), frequency, sample_weight=exposure[rows])


def deaths(folder: Path) -> Data:
    return real(folder, "rotterdam")[0], stored(folder, "rotterdam", "event") * 1.0


def search(job: Job, n_folds: int) -> Job:
    return replace(job, n_folds=n_folds)


def path(kind: str, data: Data, eps: float, **options: float) -> Job:
    return Job(kind, *data, **options).down_to(eps)


EVERYDAY: Suite = {
    "cv-mice": lambda f: path("gaussian", unit(*real(f, "mice")), 0.1, n_folds=5),
    "cv-tall": lambda f: path("gaussian", unit(*correlated(100_000, 200, 40, 0)), 1e-3, n_folds=10),
    "cv-net-riboflavin": lambda f: path(
        "gaussian", unit(*real(f, "riboflavin")), 0.01, l1_ratio=0.5, n_folds=10
    ),
    "cv-logistic-leukemia": lambda f: path("binomial", real(f, "leukemia"), 0.01, n_folds=10),
    "cv-logistic-a9a": lambda f: path("binomial", real(f, "a9a"), 1e-3, n_folds=5),
    "cv-logistic-news20": lambda f: path("binomial", real(f, "news20"), 0.02, n_folds=5),
    "cv-multinomial-srbct": lambda f: path("multinomial", real(f, "srbct"), 0.01, n_folds=5),
    "net-wide": lambda f: path(
        "gaussian", unit(*correlated(500, 10_000, 50, 0)), 0.01, l1_ratio=0.1
    ),
    "ridge-logistic-colon": lambda f: path("binomial", real(f, "colon"), 0.01, l1_ratio=0.0),
    "covariates-wide": lambda f: covariates(
        "gaussian", *unit(*correlated(1_000, 10_000, 50, 0)), 10
    ).down_to(0.02),
    "covariates-logistic": lambda f: covariates(
        "binomial", *halves(*correlated(1_000, 10_000, 50, 0)), 10
    ).down_to(0.05),
    "logistic-tall-path": lambda f: path("binomial", halves(*correlated(50_000, 200, 40, 0)), 1e-3),
    "multinomial-digits": lambda f: path("multinomial", bundled("digits"), 1e-3),
    "multinomial-grouped": lambda f: path(
        "multinomial", bundled("digits"), 1e-3, shared_support=True
    ),
    "multinomial-news20": lambda f: topics(f).down_to(0.05, 30),
    "multitask": lambda f: tasks(correlated(500, 5_000, 1, 0)[0], 40, 10, 0).down_to(0.02),
    "group-logistic-a9a": lambda f: grouped("binomial", f, "a9a").down_to(1e-3),
    "poisson-a9a": lambda f: counts(real(f, "a9a")[0], 0).down_to(1e-3),
}

# Offsets, the Cox loss, and the Gamma and Tweedie families.
MORE: Suite = {
    "poisson-exposure": lambda f: counts(real(f, "a9a")[0], 1, exposure=True).down_to(1e-3),
    "cox-wide": lambda f: survival(400, 5_000, 0).down_to(0.1),
    "cox-tall": lambda f: survival(20_000, 100, 0).down_to(1e-3),
    "poisson-datacar": lambda f: claim_counts(f).down_to(1e-3),
    "cox-rotterdam": lambda f: real_survival(f, "rotterdam").down_to(1e-3),
    "cox-sorlie": lambda f: real_survival(f, "sorlie").down_to(0.05),
    "gamma-datacar": lambda f: claim_sizes(f).down_to(1e-3),
    "tweedie-datacar": lambda f: pure_premium(f).down_to(1e-3, 30),
}

# Other real designs, to check that a gain is not peculiar to the everyday suite.
REAL: Suite = {
    # Small and tall, with skewed, correlated columns
    "cv-cancer": lambda f: path("binomial", bundled("breast_cancer"), 1e-3, n_folds=10),
    "cv-diabetes-quadratic": lambda f: path(
        "gaussian", unit(*quadratic(*bundled("diabetes"))), 1e-3, n_folds=10
    ),
    "cv-rotterdam": lambda f: path("binomial", deaths(f), 1e-3, n_folds=10),
    "cv-wine": lambda f: path("multinomial", bundled("wine"), 1e-3, n_folds=10),
    # Ten classes on dense correlated rows
    "digits-shifted": lambda f: path("multinomial", shifted_digits(), 0.02),
    "digits-features": lambda f: path("multinomial", digit_features(300), 0.02),
    # Classes that share a support, with many more columns than rows
    "cv-grouped-srbct": lambda f: path(
        "multinomial", real(f, "srbct"), 0.01, shared_support=True, n_folds=5
    ),
    "grouped-posts": lambda f: few_posts(f, 600, 10).down_to(0.05),
    # Few outputs on 0/1 markers, down to a support near the number of rows
    "multitask-markers": lambda f: tasks(markers(f, 400, 2_500), 300, 3, 0).down_to(0.02),
    "cv-multitask-markers": lambda f: search(tasks(markers(f, 200, 1_000), 200, 4, 0), 5).down_to(
        0.05
    ),
    # Very wide sparse text with duplicate columns
    "words-logistic": lambda f: path("binomial", word_presence(f, 5_000), 0.01),
    "cv-words-net": lambda f: path(
        "gaussian", unit(*word_presence(f, 2_000)), 0.03, l1_ratio=0.5, n_folds=5
    ),
    # One-hot interactions with rare levels and sample weights
    "interactions-a9a": lambda f: census_interactions(f, 8_000).down_to(0.01),
    "interactions-datacar": lambda f: claim_interactions(f, 30_000).down_to(0.02),
    # Spectra, down to small alphas
    "cv-gasoline": lambda f: path("gaussian", unit(*real(f, "gasoline")), 1e-3, n_folds=10),
    "net-gasoline": lambda f: path("gaussian", unit(*real(f, "gasoline")), 1e-3, l1_ratio=0.5),
}

SUITES = {"everyday": EVERYDAY, "more": MORE, "real": REAL}
