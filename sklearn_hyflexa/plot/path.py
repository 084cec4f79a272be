"""The plot of a path."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.isotonic import isotonic_regression

from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.plot.alpha_axis import count_features, draw_alpha_axis, mark_alphas
from sklearn_hyflexa.plot.common import MOST_LABELS, Display, draw_legend, merge_styles
from sklearn_hyflexa.plot.models import compute_path, notable_alphas, scored_alphas, split_pipeline

# The least distance between two names, as a share of the axes' height.
_LABEL_SPACING = 0.055


class PathDisplay(Display):
    """The coefficients against alpha. The ten that grow largest are coloured and named.

    The number of nonzero features is written along the top.

    Parameters
    ----------
    path : RegularizationPath
        What an estimator's `path` method returned.
    feature_names : sequence of str, default=None
        The names of the features, by default those of the path.
    marks : dict of str to float, default=None
        Alphas to mark with a named vertical line, such as the best of a search.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    lines_ : list of matplotlib Line2D
        One line for each coefficient that is not always zero, the largest first.
    """

    def __init__(
        self,
        path: RegularizationPath,
        *,
        feature_names: Any = None,
        marks: Mapping[str, float] | None = None,
    ) -> None:
        self.path = path
        self.feature_names = feature_names
        self.marks = marks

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
        path_params: Mapping[str, Any] | None = None,
        feature_names: Any = None,
        ax: Any = None,
        **line_options: Any,
    ) -> PathDisplay:
        """Compute an estimator's path, and plot it.

        A fitted search has its best and its one-standard-error alpha marked. Unless `alphas` or
        `eps` say otherwise, the path follows the alphas that it scored.

        Parameters
        ----------
        estimator : estimator
            Any linear estimator of this package, or a pipeline that ends in one. It need not be
            fitted, and is left as it is.
        X, y, alphas, eps, sample_weight : object
            As for the estimator's `path` method.
        path_params : dict, default=None
            Further arguments of that method, such as `offset`.
        feature_names : sequence of str, default=None
            The names of the features, by default those of X's columns or of the pipeline's.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        PathDisplay
            The display.
        """
        model, marks = split_pipeline(estimator)[1], None
        if hasattr(model, "cv_scores_"):
            marks = notable_alphas(model)
            if np.array_equal(alphas, 100) and eps is None:
                alphas = scored_alphas(model)
        arguments = {"alphas": alphas, "eps": eps, "sample_weight": sample_weight}
        path = compute_path(estimator, X, y, **arguments, **(path_params or {}))
        return cls(path, feature_names=feature_names, marks=marks).plot(ax, **line_options)

    def _draw(self, ax: Any, line_options: dict[str, Any]) -> None:
        coefs = sparse.csr_matrix(self.path.sparse_coefs)
        used = np.unique(coefs.indices[coefs.data != 0])
        curves, labels = coefs[:, used].toarray().T, self._labels(used)
        self.lines_: list[Any] = []
        for rank, line in enumerate(np.argsort(-np.abs(curves).max(axis=1), kind="stable")):
            faint = {"color": "0.75", "linewidth": 0.7, "zorder": 1}
            style = {"label": labels[line]} if rank < MOST_LABELS else faint
            self.lines_ += ax.plot(
                self.path.alphas, curves[line], **merge_styles(style, line_options)
            )
        draw_alpha_axis(ax, self.path.alphas, (self.path.alphas, count_features(self.path)))
        mark_alphas(ax, self.marks or {})
        ax.set_ylabel("Coefficient")
        if self.lines_:
            _name_ends(ax, self.lines_[:MOST_LABELS])
        draw_legend(ax, is_visible=False)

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


def _name_ends(ax: Any, lines: list[Any]) -> None:
    """Write each line's name to the right of the axes, as near its end as the others allow."""
    lines = sorted(lines, key=lambda line: line.get_ydata()[-1])
    ends, (bottom, top) = np.array([line.get_xydata()[-1] for line in lines]), ax.get_ylim()
    # Heights that are a spacing apart are, less those spacings, a nondecreasing sequence.
    spacings = _LABEL_SPACING * np.arange(len(lines))
    wanted = (ends[:, 1] - bottom) / (top - bottom) - spacings
    heights = isotonic_regression(wanted, y_min=0, y_max=1 - spacings[-1]) + spacings
    for line, end, height in zip(lines, ends, heights, strict=True):
        color = line.get_color()
        leader = {"arrowstyle": "-", "linestyle": ":", "color": color, "relpos": (0, 0.5)}
        ax.annotate(
            line.get_label(),
            end,
            (1.02, height),
            textcoords="axes fraction",
            arrowprops=leader | {"patchA": None},
            color=color,
            fontsize="small",
            verticalalignment="center",
        )
