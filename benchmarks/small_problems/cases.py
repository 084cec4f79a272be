"""Seeded fits on a few thousand entries: every model on every hard design, and known slow fits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from zlib import crc32

import numpy as np
from scipy import sparse
from sklearn import datasets

import sklearn_hyflexa as h
from sklearn_hyflexa import losses, penalties

from ..datasets import correlated, noisy
from ..problem import Array, Matrix

COLUMNS, OUTPUTS, GROUP, WIDE_GROUP = 12, 5, 3, 12  # every design's width is a multiple of COLUMNS
RATIOS = (1e-2, 1e-5, 1e-9)  # alpha, over about the least alpha that selects nothing


@dataclass(frozen=True)
class Sample:
    """A design, with noisy linear signals that the targets of each kind are made from."""

    X: Matrix
    signals: Array  # (rows, OUTPUTS), each of unit variance
    sample_weight: Array | None

    def target(self, kind: str) -> Array:
        z = self.signals[:, 0]
        rate = np.exp(z.clip(-3, 3))
        return {
            "real": z,
            "outputs": self.signals,
            "binary": (z > np.median(z)) * 1.0,
            "classes": np.argsort(np.argsort(z)) * OUTPUTS // len(z),
            "counts": np.floor(rate),
            "positive": rate,
            "survival": np.c_[1 / rate, self.signals[:, 1] > np.quantile(self.signals[:, 1], 0.3)],
        }[kind]

    @property
    def top(self) -> float:
        """About the least alpha that selects nothing."""
        mean = partial(np.average, axis=0, weights=self.sample_weight)
        X = self.X.toarray() if sparse.issparse(self.X) else self.X
        return float(abs(mean(X * (self.signals[:, :1] - mean(self.signals[:, 0])))).max())


def gaussian(rng: np.random.Generator, n: int = 120, p: int = 2 * COLUMNS) -> Array:
    return correlated(n, p, 1, int(rng.integers(2**31)))[0]


def powers(t: Array, degree: int) -> Array:
    return t[:, None] ** np.arange(1.0, degree + 1)


def one_hot(rng: np.random.Generator) -> Matrix:
    """Code three factors in full, so that each sums to the intercept. Most levels are rare."""
    levels = np.minimum(rng.geometric(0.4, (100, 3)), COLUMNS) - 1
    return sparse.csc_matrix(np.eye(COLUMNS)[levels].reshape(len(levels), -1))


DESIGNS: dict[str, Callable[[np.random.Generator], Matrix]] = {
    "polynomial": lambda rng: powers(rng.uniform(0, 100, 100), COLUMNS),
    "near-duplicates": lambda rng: np.tile(gaussian(rng, p=COLUMNS // 2), 4) + 1e-7 * gaussian(rng),
    "scales": lambda rng: (gaussian(rng) + 100) * np.geomspace(1e-6, 1e6, 2 * COLUMNS),
    "spectra": lambda rng: gaussian(rng, 30, 10 * COLUMNS).cumsum(axis=1).cumsum(axis=1),
    "one-hot": one_hot,
    "extreme-weights": gaussian,
    "extreme-weights-wide": lambda rng: gaussian(rng, 40, 8 * COLUMNS),
}


def draw(design: str, seed: int) -> Sample:
    rng = np.random.default_rng([seed, crc32(design.encode())])
    X = DESIGNS[design](rng)
    dense = X.toarray() if sparse.issparse(X) else X
    Z = (dense - dense.mean(axis=0)) / np.maximum(dense.std(axis=0), np.finfo(float).tiny)
    signals = np.column_stack(
        [noisy(Z @ w, rng) for w in rng.standard_normal((OUTPUTS, Z.shape[1]))]
    )
    weights = 10 ** rng.uniform(-6, 6, len(Z)) if design.startswith("extreme-weights") else None
    return Sample(X, signals / signals.std(axis=0), weights)


def regressor(alpha: float, **options: Any) -> Any:
    return h.HyFLEXARegressor(alpha, **options)


def grid(alpha: float) -> Array:
    return alpha * np.geomspace(100, 1, 10)


# name -> (the kind of target, the estimator at an alpha)
MODELS: dict[str, tuple[str, Callable[[float], Any]]] = {
    "lasso": ("real", lambda a: h.HyFLEXALasso(a)),
    "net": ("real", lambda a: h.HyFLEXALasso(a, l1_ratio=0.5)),
    "ridge": ("real", lambda a: h.HyFLEXALasso(a, l1_ratio=0.0)),
    "positive": ("real", lambda a: h.HyFLEXALasso(a, positive=True)),
    "standardized": ("real", lambda a: h.HyFLEXALasso(a, standardize=True)),
    "group": ("real", lambda a: h.HyFLEXAGroupLasso(a, groups=GROUP)),
    "sparse-group": ("real", lambda a: h.HyFLEXAGroupLasso(a, groups=GROUP, within_ratio=0.5)),
    "multitask": ("outputs", lambda a: h.HyFLEXAGroupLasso(a, groups=1)),
    "multitask-wide-groups": ("outputs", lambda a: h.HyFLEXAGroupLasso(a, groups=WIDE_GROUP)),
    "nuclear": ("outputs", lambda a: regressor(a, penalty=penalties.Nuclear())),
    "l2-norm": ("real", lambda a: regressor(a, penalty="l2_norm")),
    "mcp": ("real", lambda a: regressor(a, penalty=penalties.MCP())),
    "scad": ("real", lambda a: regressor(a, penalty=penalties.SCAD())),
    "bounds": ("real", lambda a: regressor(a, bounds=(-1.0, 1.0))),
    "huber": ("real", lambda a: regressor(a, loss=losses.Huber(0.1))),
    "cauchy": ("real", lambda a: regressor(a, loss=losses.Cauchy())),
    "poisson": ("counts", lambda a: regressor(a, loss="poisson")),
    "gamma": ("positive", lambda a: regressor(a, loss="gamma")),
    "tweedie": ("counts", lambda a: regressor(a, loss=losses.Tweedie(1.5))),
    "negative-binomial": ("counts", lambda a: regressor(a, loss=losses.NegativeBinomial(1.0))),
    "cox": ("survival", lambda a: h.HyFLEXACox(a)),
    "logistic": ("binary", lambda a: h.HyFLEXALogistic(alpha=a)),
    "logistic-group": ("binary", lambda a: h.HyFLEXALogistic(alpha=a, groups=GROUP)),
    "logistic-l2-norm": ("binary", lambda a: h.HyFLEXAClassifier(a, penalty="l2_norm")),
    "multinomial": ("classes", lambda a: h.HyFLEXALogistic(alpha=a)),
    "multinomial-wide-groups": ("classes", lambda a: h.HyFLEXALogistic(alpha=a, groups=WIDE_GROUP)),
    "svc": ("binary", lambda a: h.HyFLEXASVC(0.01 / a)),
    "lasso-cv": ("real", lambda a: h.HyFLEXALassoCV(alphas=grid(a), cv=3)),
    "group-cv": ("real", lambda a: h.HyFLEXAGroupLassoCV(alphas=grid(a), cv=3, groups=GROUP)),
    "logistic-cv": ("binary", lambda a: h.HyFLEXALogisticCV(alphas=grid(a), cv=3)),
    "poisson-cv": ("counts", lambda a: h.HyFLEXARegressorCV(alphas=grid(a), cv=3, loss="poisson")),
    "classifier-cv": ("classes", lambda a: h.HyFLEXAClassifierCV(alphas=grid(a), cv=3)),
    "cox-cv": ("survival", lambda a: h.HyFLEXACoxCV(alphas=grid(a), cv=3)),
}


def fit(model: Any, X: Matrix, y: Array | None = None, **data: Any) -> None:
    model.set_params(random_state=0).fit(X, y, **data)


def fit_model(model: str, design: str, ratio: float, seed: int) -> None:
    (kind, make), sample = MODELS[model], draw(design, seed)
    fit(make(ratio * sample.top), sample.X, sample.target(kind), sample_weight=sample.sample_weight)


def factorise(design: str, seed: int) -> None:
    fit(h.HyFLEXANMF(OUTPUTS, alpha_W=1e-6, l1_ratio=1.0), abs(draw(design, seed).X))


def years(seed: int) -> None:
    t = np.arange(1921.0, 2021.0)
    y = (t - t.mean()) / 25 + np.random.default_rng(seed + 1).standard_normal(len(t))
    fit(h.HyFLEXALasso(0.0), powers(t, 6), y)


def high_powers(seed: int) -> None:
    t = np.linspace(0, 100, 100)
    fit(h.HyFLEXALasso(1.0), powers(t, 15), noisy(np.sin(t / 10), np.random.default_rng(seed)))


def huge_counts(seed: int) -> None:
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((200, 3))
    fit(regressor(1e-3, loss="poisson"), X, rng.poisson(np.exp(23 + X @ [0.5, -0.3, 0])))


def bad_warm_start(seed: int) -> None:
    sample, model = draw("extreme-weights", seed), regressor(1e-3, loss="poisson", warm_start=True)
    for scale in (1, 3000):
        fit(model, scale * sample.X, sample.target("counts"))


def raw_least_squares() -> None:
    X, y = datasets.load_breast_cancer(return_X_y=True)
    h.minimize(
        lambda w: np.mean((X @ w - y) ** 2) / 2,
        np.zeros(X.shape[1]),
        jac=lambda w: X.T @ (X @ w - y) / len(y),
        random_state=0,
    )


def fit_bundled(make: Callable[[], Any], name: str) -> None:
    fit(make(), *getattr(datasets, f"load_{name}")(return_X_y=True))


def cases(seed: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """Yield each fit's name, and a call that makes its data and fits."""
    for call in (years, high_powers, huge_counts, bad_warm_start):
        yield f"known/{call.__name__.replace('_', '-')}", partial(call, seed)
    yield "known/raw-least-squares", raw_least_squares
    for name in ("iris", "wine", "breast_cancer"):
        for make, C in product((h.HyFLEXALogistic, h.HyFLEXASVC), (1e4, 1e8, 1e10)):
            model = make.__name__.removeprefix("HyFLEXA").lower()
            yield f"{model}/{name}/C={C:.0e}", partial(fit_bundled, partial(make, C), name)
        yield f"logistic-cv/{name}/default", partial(fit_bundled, h.HyFLEXALogisticCV, name)
    for design in DESIGNS:
        yield f"nmf/{design}/default", partial(factorise, design, seed)
    for model, design, ratio in product(MODELS, DESIGNS, RATIOS):
        yield f"{model}/{design}/{ratio:.0e}", partial(fit_model, model, design, ratio, seed)
