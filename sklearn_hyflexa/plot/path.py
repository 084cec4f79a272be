"""The plot of a path."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.plot.common import (
    axes_or_new,
    draw_alpha_axis,
    merge_styles,
)

# matplotlib has ten colours by default, so a longer legend could not be read.
_MOST_LABELS = 10


class PathDisplay:
    """The coefficients against alpha. The ten that grow largest are coloured and named.

    Parameters
    ----------
    path : RegularizationPath
        What an estimator's `path` method returned.
    feature_names : sequence of str, default=None
        The names of the features, by default those of the path.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    lines_ : list of matplotlib Line2D
        One line for each coefficient that is not always zero, the largest first.
    """

    def __init__(self, path: RegularizationPath, *, feature_names: Any = None) -> None:
        self.path = path
        self.feature_names = feature_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        alphas: Any = 100,
        eps: float | None = None,
        sample_weight: Any = None,
        feature_names: Any = None,
        ax: Any = None,
        **line_options: Any,
    ) -> PathDisplay:
        """Compute an estimator's path, and plot it.

        Parameters
        ----------
        estimator : estimator
            Any linear estimator of this package. It need not be fitted.
        X, y, alphas, eps, sample_weight : object
            As for the estimator's `path` method.
        feature_names : sequence of str, default=None
            The names of the features, by default those of X's columns.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        PathDisplay
            The display.
        """
        path = estimator.path(X, y, alphas=alphas, eps=eps, sample_weight=sample_weight)
        return cls(path, feature_names=feature_names).plot(ax, **line_options)

    def plot(self, ax: Any = None, **line_options: Any) -> PathDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        PathDisplay
            The display.
        """
        coefs = sparse.csr_matrix(self.path.sparse_coefs)
        used = np.unique(coefs.indices[coefs.data != 0])
        curves, labels = coefs[:, used].toarray().T, self._labels(used)
        self.ax_ = ax = axes_or_new(ax)
        self.figure_, self.lines_ = ax.figure, []
        for rank, line in enumerate(np.argsort(-np.abs(curves).max(axis=1), kind="stable")):
            faint = {"color": "0.75", "linewidth": 0.7, "zorder": 1}
            style = {"label": labels[line]} if rank < _MOST_LABELS else faint
            self.lines_ += ax.plot(
                self.path.alphas, curves[line], **merge_styles(style, line_options)
            )
        draw_alpha_axis(ax, self.path.alphas)
        ax.set_ylabel("Coefficient")
        if self.lines_:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
        return self

    def _labels(self, places: Any) -> list[str]:
        n_outputs = self.path.intercepts[0].size
        n_features = self.path.sparse_coefs.shape[1] // n_outputs
        given = self.path.feature_names if self.feature_names is None else self.feature_names
        if given is not None and len(given) != n_features:
            raise ValueError(f"feature_names must hold {n_features} names; got {len(given)}.")
        outputs, features = np.divmod(places, n_features)
        names = [f"x{j}" for j in features] if given is None else np.asarray(given)[features]
        suffixes = [f" [{k}]" if n_outputs > 1 else "" for k in outputs]
        return [f"{name}{suffix}" for name, suffix in zip(names, suffixes, strict=True)]
