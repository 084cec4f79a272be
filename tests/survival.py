"""Survival data, and Cox's partial likelihood straight from its definition."""

from typing import NamedTuple

import numpy as np
import pytest

each_rule = pytest.mark.parametrize("ties", ["efron", "breslow"])
each_design = pytest.mark.parametrize(
    "design", ["plain", "strata weights", "entry", "strata entry weights offset"]
)


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    sample_weight: np.ndarray
    strata: np.ndarray
    offset: np.ndarray

    @property
    def options(self):
        return {"sample_weight": self.sample_weight, "strata": self.strata, "offset": self.offset}

    @property
    def entry(self):
        return self.y[:, 0] if self.y.shape[1] == 3 else np.full(len(self.y), -1.0)

    def rows(self, rows):
        return Study(*(part[rows] for part in self))

    def terms(self, z, ties):
        """Yield each factor's stratum, time, weight, log denominator and rows' probabilities."""
        (time, event), weights = self.y.T[-2:], self.sample_weight
        is_event = (event == 1) & (weights > 0)
        for stratum, now in sorted(set(zip(self.strata[is_event], time[is_event], strict=True))):
            at_risk = (self.strata == stratum) & (self.entry < now) & (now <= time)
            tied = at_risk & is_event & (time == now)
            for k in range(count := tied.sum()):
                factors = weights * (at_risk - tied * (k / count if ties == "efron" else 0))
                with np.errstate(divide="ignore"):
                    logs = z + np.log(factors)
                size = np.logaddexp.reduce(logs)
                yield stratum, now, weights[tied].mean(), size, np.exp(logs - size)

    def loss(self, z, ties):
        """Minus the log partial likelihood over the total weight, and its gradient in z."""
        observed = self.sample_weight * self.y[:, -1]
        value, gradient = -observed @ z, -observed
        for _, _, mass, size, chances in self.terms(z, ties):
            value, gradient = value + mass * size, gradient + mass * chances
        return value / self.sample_weight.sum(), gradient / self.sample_weight.sum()

    def loss_at(self, coef, ties):
        """The same, with the gradient in the coefficients."""
        value, gradient = self.loss(self.X @ coef + self.offset, ties)
        return value, gradient @ self.X

    def survival(self, coef, ties, times):
        z = self.X @ coef + self.offset
        hazards = np.zeros((len(z), len(times)))
        for stratum, now, mass, size, _ in self.terms(z, ties):
            hazards += np.outer((self.strata == stratum) * mass * np.exp(z - size), times >= now)
        return np.exp(-hazards)


def make_study(design="plain", n=70, p=5, seed=0):
    """Tied and censored times, with the features that `design` names."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 1
    time = np.ceil(8 * rng.exponential(np.exp(X[:, 1] / 2 - X[:, 0] + 0.5)))
    entry = np.floor(time * rng.random(n) * rng.integers(2, size=n))
    y = np.column_stack([entry, time, rng.random(n) < 0.7])
    return Study(
        X,
        y if "entry" in design else y[:, 1:],
        rng.choice([0, 0.5, 1, 3], n) if "weights" in design else np.ones(n),
        rng.integers(3, size=n) * ("strata" in design),
        rng.standard_normal(n) * ("offset" in design),
    )
