"""The plot of held-out scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sklearn_hyflexa.estimators.tuning.rules import standard_errors
from sklearn_hyflexa.plot.common import (
    axes_or_new,
    draw_alpha_axis,
    draw_legend,
    merge_styles,
    require_fitted,
)
from sklearn_hyflexa.typing import Floats

_MARK = {"color": "black", "linestyle": "--", "linewidth": 1}


class CrossValidationDisplay:
    """The mean held-out score against alpha, with bars of one standard error.

    Parameters
    ----------
    alphas : ndarray of shape (n_alphas,) or (n_curves, n_alphas)
        The alphas.
    scores : ndarray of shape (n_alphas, n_folds) or (n_curves, n_alphas, n_folds)
        Each fold's scores.
    chosen_alpha : float, default=None
        Where to draw a vertical line.
    labels : sequence of str, default=None
        The names of the curves.
    score_name : str, default="Score"
        The label of the vertical axis.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    errorbars_ : list of matplotlib ErrorbarContainer
        The curves.
    """

    def __init__(
        self,
        alphas: Floats,
        scores: Floats,
        *,
        chosen_alpha: float | None = None,
        labels: Sequence[str] | None = None,
        score_name: str = "Score",
    ) -> None:
        self.alphas = alphas
        self.scores = scores
        self.chosen_alpha = chosen_alpha
        self.labels = labels
        self.score_name = score_name

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, ax: Any = None, **line_options: Any
    ) -> CrossValidationDisplay:
        """Plot a fitted estimator's scores. A negated loss is shown as the loss.

        Parameters
        ----------
        estimator : estimator
            A fitted ``HyFLEXALassoCV``, ``HyFLEXAGroupLassoCV`` or ``HyFLEXALogisticCV``.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``errorbar``.

        Returns
        -------
        CrossValidationDisplay
            The display.
        """
        require_fitted(estimator, "cv_scores_")
        default = "neg_mean_squared_error" if hasattr(estimator, "mse_path_") else "neg_log_loss"
        scoring = default if estimator.scoring is None else estimator.scoring
        name = scoring if isinstance(scoring, str) else "score"
        ratios = estimator.l1_ratio
        display = cls(
            estimator.alphas_,
            -estimator.cv_scores_ if name.startswith("neg_") else estimator.cv_scores_,
            chosen_alpha=estimator.alpha_,
            labels=[f"l1_ratio = {ratio:g}" for ratio in ratios] if np.ndim(ratios) else None,
            score_name="Held-out " + name.removeprefix("neg_").replace("_", " "),
        )
        return display.plot(ax, **line_options)

    def plot(self, ax: Any = None, **line_options: Any) -> CrossValidationDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``errorbar``.

        Returns
        -------
        CrossValidationDisplay
            The display.
        """
        grids, tables = np.atleast_2d(self.alphas), np.array(self.scores, ndmin=3)
        labels = [None] * len(grids) if self.labels is None else self.labels
        self.ax_ = ax = axes_or_new(ax)
        self.figure_, self.errorbars_ = ax.figure, []
        for alphas, scores, label in zip(grids, tables, labels, strict=True):
            style = merge_styles({"label": label, "marker": ".", "elinewidth": 0.5}, line_options)
            means, errors = scores.mean(axis=1), standard_errors(scores)
            self.errorbars_.append(ax.errorbar(alphas, means, errors, **style))
        if self.chosen_alpha is not None:
            ax.axvline(self.chosen_alpha, label=f"chosen alpha = {self.chosen_alpha:.3g}", **_MARK)
        draw_alpha_axis(ax, grids)
        ax.set_ylabel(self.score_name)
        draw_legend(ax)
        return self
