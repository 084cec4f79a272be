"""Sparse Cox regression, with alpha chosen by cross-validation."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.cox import HyFLEXACox
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.survival import SurvivalModel
from sklearn_hyflexa.estimators.tuning.base import CrossValidated

if TYPE_CHECKING:
    from typing_extensions import Self


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXACoxCV(SurvivalModel, CrossValidated):
    """Cox's proportional hazards model, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXACox`::

        -log_partial_likelihood(y, X @ w) / sum(sample_weight)
        + alpha * sum_g weights[g] * (l1_ratio * |w_g|_2 + (1 - l1_ratio) * |w_g|_2^2 / 2)

    A fold's held-out loss is that of Verweij and van Houwelingen, which stays sound when the fold
    has few events: half the deviance of all the rows, less that of the training rows, over the
    test rows' weight.

    $search_summary

    Parameters
    ----------
    $search_grid
    $l1_ratios
    $search
    $groups
    $ties
    $positive
    $standardize_and_warm_start
    $solver_options

    Attributes
    ----------
    $search_attributes
    $l1_ratio_
    $survival_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.
    sklearn_hyflexa.plot.SurvivalDisplay : Plot the predicted survival curves.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hyflexa import HyFLEXACoxCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 10))
    >>> time = rng.exponential(np.exp(-X[:, 3]))
    >>> y = np.column_stack([np.minimum(time, 2), time < 2])
    >>> HyFLEXACoxCV(rule="1se").fit(X, y).coef_.nonzero()[0].tolist()
    [3]
    """

    _single = HyFLEXACox

    l1_ratio: Any = 1.0
    groups: Any = None
    weights: Any = None
    positive: bool = False

    @document
    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        strata: Any = None,
        offset: Any = None,
        **params: Any,
    ) -> Self:
        """Choose alpha by cross-validation, then fit the model to all the data.

        Parameters
        ----------
        $X
        $survival_y
        $strata
        $offset
        **params : dict
            ``groups``, for a splitter such as ``GroupKFold``. With metadata routing on, whatever
            the splitter and the scorer request.

        Returns
        -------
        self
            The fitted estimator.
        """
        unconverged, notes = self._search(X, y, sample_weight, offset, params, strata=strata)
        warn_unconverged(unconverged)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return self

    @document
    def path(
        self,
        X: Any,
        y: Any,
        alphas: Any = 100,
        eps: float | None = None,
        sample_weight: Any = None,
        *,
        strata: Any = None,
        offset: Any = None,
        max_features: int | None = None,
    ) -> RegularizationPath:
        """Solve the model on all the data for a decreasing sequence of alphas.

        If `l1_ratio` or `relax` is a list the estimator must be fitted, and the path is that of
        the value it chose.

        Parameters
        ----------
        $X
        $survival_y
        $grid
        $strata
        $offset
        $max_features

        Returns
        -------
        RegularizationPath
            The alphas, and the coefficients and duality gap at each. The intercepts are zero.
        """
        return cast(HyFLEXACox, self._chosen()).path(
            X,
            y,
            alphas,
            eps,
            sample_weight,
            strata=strata,
            offset=offset,
            max_features=max_features,
        )
