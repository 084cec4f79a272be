"""Convex linear models in extended precision, written from their definitions, and hard ones drawn.

Any feasible point proves a lower bound on another's excess. `Exact.witness` finds a good one by
Newton's method on a smoothed penalty, so a fault in it can hide a wrong gap but never invent one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sklearn_hyflexa import HyFLEXAClassifier, HyFLEXARegressor, losses, penalties

LONG = np.longdouble
DELTA = 0.3
LOSSES = {
    "squared": losses.Squared(),
    "huber": losses.Huber(DELTA),
    "poisson": losses.Poisson(),
    "gamma": losses.Gamma(),
    "tweedie": losses.Tweedie(1.5),
    "negative_binomial": losses.NegativeBinomial(1.0),
    "logistic": losses.Logistic(),
    "squared_hinge": losses.SquaredHinge(),
    "multinomial": losses.Logistic(),
}
CLASSIFIERS = ("logistic", "squared_hinge", "multinomial")


def derivatives(loss, y, z):
    """The loss of each entry, with its first and second derivatives."""
    if loss in ("squared", "huber"):
        slope = z - y if loss == "squared" else np.clip(z - y, -DELTA, DELTA)
        return slope * (z - y - slope / 2), slope, 1.0 * (slope == z - y)
    if loss == "squared_hinge":
        shortfall = np.maximum(1 - y * z, 0)
        return shortfall**2, -2 * y * shortfall, 2.0 * (shortfall > 0)
    if loss == "logistic":
        doubt = 1 / (1 + np.exp(y * z))
        return np.logaddexp(0, -y * z), -y * doubt, doubt * (1 - doubt)
    if loss == "multinomial":
        logs = z - z.max(axis=1, keepdims=True)
        logs -= np.logaddexp.reduce(logs, axis=1, keepdims=True)
        return -y * logs, np.exp(logs) - y, np.exp(logs)
    mu, log_ratio = np.exp(z), np.log(np.where(y > 0, y, 1)) - z
    if loss == "poisson":
        return y * log_ratio + mu - y, mu - y, mu
    if loss == "gamma":
        return y / mu - log_ratio - 1, 1 - y / mu, y / mu
    if loss == "tweedie":
        root = np.sqrt(mu)
        return 2 * (root - np.sqrt(y)) ** 2 / root, root - y / root, (root + y / root) / 2
    value = y * log_ratio - (y + 1) * np.log((1 + y) / (1 + mu))
    return value, (mu - y) / (1 + mu), mu * (1 + y) / (1 + mu) ** 2


def solve_normal_equations(rows, vector):
    """Solve ``rows.T @ rows @ x = vector`` by Gram-Schmidt, leaving dependent columns at zero."""
    size, lines = len(vector), rows.T.copy()
    lengths, upper, x = np.sqrt((lines**2).sum(axis=1)), np.eye(size, dtype=LONG), vector.copy()
    for j in range(size):
        square = lines[j] @ lines[j]
        square = square if square > (1e-14 * lengths[j]) ** 2 else np.inf
        upper[j, j + 1 :] = lines[j + 1 :] @ lines[j] / square
        lines[j + 1 :] -= upper[j, j + 1 :, None] * lines[j]
        x[j + 1 :] -= upper[j, j + 1 :] * x[j]
        x[j] /= square
    for j in reversed(range(size)):
        x[j] -= upper[j, j + 1 :] @ x[j + 1 :]
    return x


@dataclass
class Exact:
    """Each `group` consecutive columns share a norm; for zero, the penalty is the l1 norm."""

    X: np.ndarray
    y: np.ndarray
    loss: str
    alpha: float
    weights: np.ndarray
    l1_ratio: float = 1.0
    group: int = 0
    bounds: tuple = (-np.inf, np.inf)
    fit_intercept: bool = True
    sample_weight: np.ndarray | None = None
    offset: np.ndarray | None = None
    store: object = np.asarray

    def __post_init__(self):
        y = self.y[:, None] == np.unique(self.y) if self.loss == "multinomial" else self.y
        y = 2 * y - 1 if self.loss in CLASSIFIERS[:2] else y
        self.targets = np.array(y, LONG).reshape(len(y), -1)
        shares = np.ones(len(y)) if self.sample_weight is None else self.sample_weight
        self.shares = np.array(shares, LONG)[:, None] / np.sum(shares, dtype=LONG)
        self.width = self.targets.shape[1]
        self.size = self.group * self.width or 1
        self.factors = np.repeat(self.weights, 1 if self.group else self.width)

    def at(self, alpha):
        return replace(self, alpha=alpha)

    def estimator(self, **options):
        shape = {"weights": self.weights, "l1_ratio": self.l1_ratio}
        penalty = penalties.Group(self.group, **shape) if self.group else penalties.L1(**shape)
        make = HyFLEXAClassifier if self.loss in CLASSIFIERS else HyFLEXARegressor
        bounds = self.bounds if np.isfinite(self.bounds).any() else None
        options |= {"bounds": bounds, "fit_intercept": self.fit_intercept, "random_state": 0}
        return make(self.alpha, loss=LOSSES[self.loss], penalty=penalty, **options)

    def data(self):
        extras = {"sample_weight": self.sample_weight, "offset": self.offset}
        return {"X": self.store(self.X), "y": self.y, **extras}

    def point(self, coef, intercept):
        """Stack the coefficients, a row a feature, on the intercepts."""
        rows = np.reshape(coef, (self.width, -1)).T, np.broadcast_to(intercept, (1, self.width))
        return np.vstack(rows).astype(LONG)

    def _loss(self, point):
        z = self.X.astype(LONG) @ point[:-1] + point[-1]
        z += 0 if self.offset is None else self.offset.reshape(z.shape)
        return [self.shares * part for part in derivatives(self.loss, self.targets, z)]

    def objective(self, point, mu=0):
        """The objective; with `mu`, its norms are smoothed and its bounds are barriers."""
        w, strengths = point[:-1].reshape(-1, self.size), LONG(self.alpha) * self.factors
        squares = (w * w).sum(axis=1)
        value = np.sqrt((self.l1_ratio * strengths) ** 2 * squares + mu**2).sum()
        value += (1 - self.l1_ratio) * strengths @ squares / 2 + self._loss(point)[0].sum()
        for slack in (w - self.bounds[0], self.bounds[1] - w):
            if np.isfinite(slack).all() and (mu or (slack < 0).any()):
                value += np.inf if (slack <= 0).any() else -mu * np.log(slack).sum()
        return value

    def _newton_step(self, point, mu):
        _, first, second = self._loss(point)
        A = np.c_[self.X, np.full(len(self.X), self.fit_intercept)].astype(LONG)
        roots = np.sqrt(second + 1e-12 * self.shares * (second == 0))[:, :, None] * np.eye(
            self.width
        )
        if self.loss == "multinomial":
            chances = second / np.maximum(self.shares, 1e-300)
            roots = roots - np.sqrt(second)[:, :, None] * chances[:, None]
        loss_rows = (roots[:, :, None] * A[:, None, :, None]).reshape(-1, point.size)

        w, strengths = point[:-1].reshape(-1, self.size), LONG(self.alpha) * self.factors[:, None]
        a, ridge = self.l1_ratio * strengths, (1 - self.l1_ratio) * strengths
        q = np.sqrt(((a * w) ** 2).sum(axis=1, keepdims=True) + mu**2)
        below, above = 1 / (w - self.bounds[0]), 1 / (self.bounds[1] - w)
        gradient = A.T @ first
        gradient[:-1] += (a * a * w / q + ridge * w + mu * (above - below)).reshape(-1, self.width)
        blocks = np.eye(self.size) - (a * a * w / q / (q + mu))[:, None] * w[:, :, None]
        norm_rows, places = np.zeros((w.size, point.size), LONG), np.arange(w.size).reshape(w.shape)
        norm_rows[places[:, None], places[:, :, None]] = (a / np.sqrt(q))[:, None] * blocks
        diagonal = np.sqrt(ridge + mu * (above**2 + below**2)).reshape(-1, 1)
        rows = np.vstack([loss_rows, norm_rows, diagonal * np.eye(w.size, point.size)])
        step = solve_normal_equations(rows, -gradient.ravel()).reshape(point.shape)
        return step, -(step * gradient).sum()

    def witness(self, start):
        """Return the least objective that a descent from `start` finds."""
        point, spreads = start.copy(), np.abs(self.X).max(axis=0)[:, None] + 1e-300
        margins = np.minimum(1e-6 / spreads, 1e-6)
        point[:-1] = np.clip(point[:-1], self.bounds[0] + margins, self.bounds[1] - margins)
        least = self.objective(start)
        with np.errstate(all="ignore"):
            for share in 10.0 ** np.arange(-3, -13, -1.5):
                mu = share * least / point.size + 1e-300
                for _ in range(8):
                    (step, decrement), value = (
                        self._newton_step(point, mu),
                        self.objective(point, mu),
                    )
                    trials = (point + step / 3**cuts for cuts in range(25))
                    point = next((t for t in trials if self.objective(t, mu) <= value), point)
                    if not decrement > mu:
                        break
                least = min(least, self.objective(point) + self.rounding(point) / 1000)
        return least

    def rounding(self, point):
        """How far the objective moves as the coefficients and the intercepts are rounded."""
        sizes = np.abs(self.X) @ np.abs(point[:-1]) + np.abs(point[-1])
        value, first, second = self._loss(point)
        errors = (
            2
            * np.finfo(float).eps
            * (sizes + (self.loss in ("squared", "huber")) * abs(self.targets))
        )
        return (np.abs(first) * errors + second * errors**2 + 1e-15 * np.abs(value)).sum()


def _columns(rng, n, p):
    X = rng.standard_normal((n, p))
    match rng.choice(["plain", "near", "copies", "powers", "scales", "dummies", "means"]):
        case "near":
            X[:, 1::2] = X[:, ::2] + 10 ** rng.uniform(-9, -3) * X[:, 1::2]
        case "copies":
            X[:, 1] = 2 * X[:, 0]
        case "powers":
            X = rng.uniform(rng.choice([0, 5]), 10, (n, 1)) ** np.linspace(1, min(p, 6), p)
        case "scales":
            X *= 10 ** rng.uniform(-6, 6, p)
        case "dummies":
            X[:, :3] = np.eye(3)[rng.integers(3, size=n)]
        case "means":
            X += 1e4
    return X


def draw(seed):
    """Return a small problem with several of the things that make a certificate hard."""
    rng = np.random.default_rng(seed)
    loss = [*LOSSES, "squared"][seed % (len(LOSSES) + 1)]
    n, p = [(30, 4), (40, 6), (25, 6), (6, 8)][rng.integers(4)]
    X = _columns(rng, n, p)
    Z = (X - X.mean(axis=0)) / (X.std(axis=0) + 1e-300)
    width = 2 if loss == "squared" and rng.random() < 0.4 else 1
    z = Z @ rng.standard_normal((p, width)) / 2
    z += rng.choice([1, 1, 1, 1e-3]) * rng.standard_normal(z.shape)
    y = z if width > 1 else z[:, 0]
    if loss in CLASSIFIERS:
        y = y.argsort().argsort() * (3 if loss == "multinomial" else 2) // n
    elif loss == "gamma":
        y = np.exp(y)
    elif loss not in ("squared", "huber"):
        y = np.floor(np.exp(y - np.median(y) + rng.choice([0.5, 0.5, 8])))
    group = int(rng.choice([0, 0, 2]))
    weights = np.ones(p // (group or 1))
    weights[: rng.choice([0, 0, 1, 2, 3])] = 0
    top = np.abs((X - X.mean(axis=0)).T @ z).max() / n
    sample_weight = [None, None, 10 ** rng.uniform(-5, 5, n), 1.0 * (np.arange(n) % 5 > 0)]
    n_outputs = 3 if loss == "multinomial" else width
    return Exact(
        X,
        y,
        loss,
        alpha=top * rng.choice([0, 1e-14, 1e-11, 1e-8, 1e-5, 1e-2, 1e-1]),
        weights=weights,
        l1_ratio=rng.choice([1, 1, 0.5, 0]),
        group=group,
        bounds=[(-np.inf, np.inf), (0, np.inf), (-0.5, 2.0)][rng.choice([0, 0, 0, 1, 2])],
        fit_intercept=bool(rng.random() < 0.8),
        sample_weight=sample_weight[rng.integers(4 if n > 6 else 3)],
        offset=rng.standard_normal((n, n_outputs)).squeeze() if rng.random() < 0.2 else None,
        store=[np.asarray, np.asfortranarray, sparse.csc_array][rng.integers(3)],
    )
