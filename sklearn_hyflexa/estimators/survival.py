"""What makes a linear model one of proportional hazards."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import Tags

from sklearn_hyflexa.estimators.data import Data, Targets
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator, SparsePenaltyMixin
from sklearn_hyflexa.estimators.prediction import multiply
from sklearn_hyflexa.estimators.survival_data import (
    check_strata,
    check_survival,
    check_times,
    find_strata,
)
from sklearn_hyflexa.estimators.validation import check_sample_weight
from sklearn_hyflexa.losses.cox import Baseline, Cox
from sklearn_hyflexa.losses.survival import concordance
from sklearn_hyflexa.paths import LinearFit
from sklearn_hyflexa.typing import Floats


@dataclass(eq=False, repr=False, kw_only=True)
class SurvivalModel(SparsePenaltyMixin, LinearEstimator):
    """A linear model of the log hazard, whose baseline takes the place of an intercept."""

    # Not a parameter: the solver has an intercept, which paths/cox.py drops.
    fit_intercept: ClassVar[bool] = True  # type: ignore[misc]

    ties: str = "efron"

    @document
    def predict(self, X: Any, *, offset: Any = None) -> Floats:
        """Predict the risk score, ``X @ coef_ + offset``: the log of the relative hazard.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples,)
            The scores. A higher one means an earlier event.
        """
        return self._linear_scores(X, offset)

    @document
    def predict_survival_function(
        self, X: Any, times: Any = None, *, strata: Any = None, offset: Any = None
    ) -> Floats:
        """Predict the probability of having had no event, ``exp(-H(t) * exp(risk score))``.

        The baseline cumulative hazard H is Breslow's estimate, with Efron's correction if that is
        the rule for `ties`. It steps up at each event time, and is level after the last.

        Parameters
        ----------
        $X
        times : array-like of shape (n_times,), default=None
            The times, in any order; by default `event_times_`.
        strata : array-like of shape (n_samples,), default=None
            Each sample's stratum, if the model was fitted with several.
        $offset

        Returns
        -------
        ndarray of shape (n_samples, n_times)
            The probability that each sample outlives each time.
        """
        scores = self._linear_scores(X, offset)
        labels, places = check_strata(strata, len(scores)), np.zeros(len(scores), np.intp)
        if labels is not None:
            if self._strata is None:
                raise ValueError("strata were given, but the model was fitted without any.")
            places = find_strata(labels, self._strata)
        elif self._strata is not None and len(self._strata) > 1:
            raise ValueError("The model was fitted with strata, so each sample needs its stratum.")
        times = self.event_times_ if times is None else check_times(times)
        return Baseline(*self._baseline).survival(scores, places, times)

    @document
    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, strata: Any = None, offset: Any = None
    ) -> float:
        """Return Harrell's concordance of the risk scores.

        Each event is paired with the samples that are at risk then and have no event at that time.
        A pair weighs the product of its samples' weights.

        Parameters
        ----------
        $X
        $survival_y
        $strata
        $offset

        Returns
        -------
        float
            The share of the pairs in which the event has the higher score, with equal scores as
            half. Without any pair it is NaN, with a warning.
        """
        scores = self.predict(X, offset=offset)
        weights = check_sample_weight(sample_weight, len(scores))
        weights = np.ones(len(scores)) if weights is None else weights
        targets = check_survival(y, len(scores), weights, strata)
        assert targets.timeline is not None
        share = concordance(targets.timeline, targets.values[0], weights, scores)
        if np.isnan(share):
            message = "No sample in y outlives an event, so the concordance is undefined."
            warnings.warn(message, UndefinedMetricWarning, stacklevel=2)
        return share

    def _encode(
        self, y: Any, n_samples: int, sample_weight: Floats | None, strata: Any = None
    ) -> Targets:
        targets = check_survival(y, n_samples, sample_weight, strata)
        if not targets.values.any():
            raise ValueError("y has no events: every time is censored.")
        if sample_weight is not None and not targets.values[0] @ sample_weight:
            raise ValueError("y has no events whose sample_weight is above zero.")
        return targets

    def _loss(self, data: Data) -> Cox:
        if not isinstance(self.ties, str) or self.ties not in ("efron", "breslow"):
            raise ValueError(f'ties must be "efron" or "breslow"; got {self.ties!r}.')
        assert data.targets.timeline is not None
        return Cox(data.targets.timeline, data.targets.weights, self.ties == "efron")

    def _coefficient_attributes(self, coef: Floats, intercept: Floats) -> dict[str, Any]:
        return {"coef_": coef[0]}

    def _store_fits(self, data: Data, fits: Sequence[LinearFit]) -> None:
        X, targets = data.X, data.targets
        is_multipliable = not sparse.issparse(X) or X.format in ("csr", "csc")
        scores = multiply(X if is_multipliable else X.tocsr(), fits[0].coef).T
        scores = scores if targets.offset is None else scores + targets.offset
        baseline = self._loss(data).baseline(targets.values, np.ascontiguousarray(scores))
        super()._store_fits(data, fits)
        self._baseline: tuple[Any, ...] = tuple(baseline)  # a pickle names no private class
        self._strata = None if targets.strata is None else np.unique(targets.strata)
        self.event_times_ = np.unique(baseline.times)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
