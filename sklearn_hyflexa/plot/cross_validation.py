"""The plot of held-out scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sklearn_hyflexa.estimators.tuning.rules import mean_scores, standard_errors
from sklearn_hyflexa.plot.alpha_axis import count_features, draw_alpha_axis, mark_alphas
from sklearn_hyflexa.plot.common import Display, draw_legend, merge_styles
from sklearn_hyflexa.plot.models import compute_path, fitted_model, notable_alphas, scored_alphas
from sklearn_hyflexa.typing import Floats


class CrossValidationDisplay(Display):
    """The mean held-out score against alpha, with bars of one standard error.

    Parameters
    ----------
    alphas : ndarray of shape (n_alphas,) or (n_curves, n_alphas)
        The alphas.
    scores : ndarray of shape (n_alphas, n_folds) or (n_curves, n_alphas, n_folds)
        Each fold's scores.
    chosen_alpha : float, default=None
        Where to draw a vertical line.
    marks : dict of str to float, default=None
        Alphas to mark with a named vertical line, such as the best.
    n_nonzero : (alphas, counts), default=None
        The number of nonzero features at some alphas, to write along the top.
    fold_weights : ndarray of shape (n_folds,), default=None
        The weights of the folds in the mean, by default equal.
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
        marks: Mapping[str, float] | None = None,
        n_nonzero: tuple[Floats, Any] | None = None,
        fold_weights: Floats | None = None,
        labels: Sequence[str] | None = None,
        score_name: str = "Score",
    ) -> None:
        self.alphas = alphas
        self.scores = scores
        self.chosen_alpha = chosen_alpha
        self.marks = marks
        self.n_nonzero = n_nonzero
        self.fold_weights = fold_weights
        self.labels = labels
        self.score_name = score_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        path_params: Mapping[str, Any] | None = None,
        ax: Any = None,
        **line_options: Any,
    ) -> CrossValidationDisplay:
        """Plot a fitted estimator's scores, and mark the best and the one-standard-error alpha.

        A negated loss is shown as the loss.

        Parameters
        ----------
        estimator : estimator
            A fitted search, such as ``HyFLEXALassoCV``, or a pipeline that ends in one.
        X, y : array-like, default=None
            The data of the fit. With them, the number of nonzero features is written along the top.
        path_params : dict, default=None
            Further arguments of the `path` that counts the features, such as `sample_weight`.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``errorbar``.

        Returns
        -------
        CrossValidationDisplay
            The display.
        """
        model, n_nonzero = fitted_model(estimator, "cv_scores_"), None
        if X is not None:
            path = compute_path(estimator, X, y, alphas=scored_alphas(model), **(path_params or {}))
            n_nonzero = path.alphas, count_features(path)
        name, ratios = _name_score(model), getattr(model, "l1_ratio", 1.0)
        display = cls(
            model.alphas_,
            -model.cv_scores_ if name.startswith("neg_") else model.cv_scores_,
            chosen_alpha=model.alpha_,
            marks=notable_alphas(model),
            n_nonzero=n_nonzero,
            fold_weights=model.fold_weights_,
            labels=[f"l1_ratio = {r:g}" for r in np.ravel(ratios)] if np.ndim(ratios) else None,
            score_name="Held-out " + name.removeprefix("neg_").replace("_", " "),
        )
        return display.plot(ax, **line_options)

    def _draw(self, ax: Any, line_options: dict[str, Any]) -> None:
        grids, tables = np.atleast_2d(self.alphas), np.array(self.scores, ndmin=3)
        labels = [None] * len(grids) if self.labels is None else self.labels
        weights = np.ones(tables.shape[-1]) if self.fold_weights is None else self.fold_weights
        self.errorbars_: list[Any] = []
        for alphas, scores, label in zip(grids, tables, labels, strict=True):
            style = merge_styles({"label": label, "marker": ".", "elinewidth": 0.5}, line_options)
            means, errors = mean_scores(scores, weights), standard_errors(scores, weights)
            self.errorbars_.append(ax.errorbar(alphas, means, errors, **style))
        draw_alpha_axis(ax, grids, self.n_nonzero)
        mark_alphas(ax, self.marks or {}, self.chosen_alpha)
        ax.set_ylabel(self.score_name)
        draw_legend(ax, is_visible=self.labels is not None)


def _name_score(search: Any) -> str:
    """Return a search's scoring, named as scikit-learn would."""
    if search.scoring is not None:
        return search.scoring if isinstance(search.scoring, str) else "score"
    if hasattr(search, "mse_path_"):
        return "neg_mean_squared_error"
    return "neg_log_loss" if hasattr(search, "predict_proba") else "neg_loss"
