"""A Cox model, posed with an intercept that speeds the solver up and is no part of the solution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sklearn_hyflexa.algorithm.outcome import Observer, Progress
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.losses.cox import Cox
from sklearn_hyflexa.paths import FoldWeights, LinearFit, PathFit
from sklearn_hyflexa.paths.posed import Posed, Solutions
from sklearn_hyflexa.problems.linear.model import shares_of
from sklearn_hyflexa.typing import Floats

# Enough to estimate a standard deviation within a factor of about two.
_N_PROBES = 8
# A column with a smaller share of its spread within the strata is constant in each.
_CONSTANT = 1e-11


class PosedCox(Posed):
    """A fit reports minus the log partial likelihood; a path keeps the deviance, as a search needs.

    With unpenalised features there is no gap: the dual points that balance them do not keep each
    risk set's total, so a fit ends on stationarity.
    """

    __slots__ = ()

    def fit(
        self,
        design: Design,
        weights: Floats | None,
        alpha: float,
        start: Floats | None = None,
        observer: Observer | None = None,
    ) -> LinearFit:
        constant = self._loss.saturated_value(self.targets)

        def observe(progress: Progress) -> bool | None:
            assert observer is not None
            return observer(progress._replace(objective=progress.objective + constant))

        posed = self._down_to(design, alpha)
        fit = Posed.fit(posed, design, weights, alpha, start, observer and observe)
        fit.outcome.history["objective"] += constant
        outcome = fit.outcome._replace(objective=fit.outcome.objective + constant)
        return fit._replace(outcome=outcome)

    def grid(self, design: Design, weights: Floats | None, count: int, eps: float | None) -> Floats:
        return Posed.grid(self._down_to(design, 1.0), design, weights, count, eps)

    def paths(
        self,
        design: Design,
        folds: Sequence[FoldWeights],
        alphas: int | Floats,
        *arguments: Any,
        **options: Any,
    ) -> list[PathFit]:
        posed = self._down_to(design, np.min(alphas))
        return Posed.paths(posed, design, folds, alphas, *arguments, **options)

    def solutions(self, path: PathFit) -> Solutions:
        return Solutions(path.coefs, np.zeros((len(path.alphas), 1)))

    def _restore(self, coef: Floats, intercept: Floats, alpha: float) -> tuple[Floats, Floats]:
        return coef, np.zeros(1)

    @property
    def _loss(self) -> Cox:
        assert isinstance(self.model.loss, Cox)
        return self.model.loss

    def _down_to(self, design: Design, alpha: float) -> Posed:
        """Return the problem, without a gap if any feature is unpenalised at this alpha."""
        if not len(self._unpenalised((1, design.n_columns), alpha)):
            return self
        loss = Cox(self._loss.timeline, self._loss.sample_weight, self._loss.is_efron, False)
        method = self.method._replace(tol=self.method.tol * self._least_spread(design))
        return self._replace(model=self.model._replace(loss=loss), method=method)

    def _least_spread(self, design: Design) -> float:
        """Estimate the least share of a column's standard deviation that is within the strata.

        Stationarity divides a gradient by all of the deviation, but only this share informs the
        fit. A column's product with noise that is centred in each stratum has its size.
        """
        timeline = self._loss.timeline
        strata = timeline.strata[timeline.exits]
        if not strata.any():
            return 1.0
        shares = shares_of(self._loss.sample_weight, design.n_rows)
        totals = np.maximum(np.bincount(strata, shares), np.finfo(float).tiny)
        probes = np.random.default_rng(0).standard_normal((_N_PROBES, len(shares))) * shares**0.5
        probes -= shares * [(np.bincount(strata, probe) / totals)[strata] for probe in probes]
        norms = design.prepare(shares, probes[0], True, False).norms
        columns = np.flatnonzero(norms)
        within = (design.correlate(columns, probes) ** 2).mean(axis=0)
        spreads = np.sqrt(within / norms[columns])
        return float(spreads[spreads > _CONSTANT].min(initial=1.0))
