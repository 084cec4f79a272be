"""The plot of predicted survival curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sklearn_hyflexa.plot.common import MOST_LABELS, Display, draw_legend, merge_styles
from sklearn_hyflexa.plot.models import fitted_model, split_pipeline
from sklearn_hyflexa.typing import Floats


class SurvivalDisplay(Display):
    """The probability of having had no event against time, as one step curve a sample.

    Parameters
    ----------
    times : ndarray of shape (n_times,)
        The times, in increasing order.
    survival : ndarray of shape (n_samples, n_times)
        Each sample's probability of outliving each time.
    labels : sequence of str, default=None
        The names of the curves. Up to ten are numbered by default.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    lines_ : list of matplotlib Line2D
        One line for each sample.
    """

    def __init__(
        self, times: Floats, survival: Floats, *, labels: Sequence[str] | None = None
    ) -> None:
        self.times = times
        self.survival = survival
        self.labels = labels

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        times: Any = None,
        *,
        labels: Sequence[str] | None = None,
        ax: Any = None,
        **line_options: Any,
    ) -> SurvivalDisplay:
        """Plot the curves that a fitted model predicts for the rows of X.

        Parameters
        ----------
        estimator : estimator
            A fitted model with ``predict_survival_function``, or a pipeline that ends in one.
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples to draw.
        times : array-like of shape (n_times,), default=None
            Where to evaluate the curves; by default at zero and at the model's `event_times_`.
        labels : sequence of str, default=None
            The names of the curves.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        SurvivalDisplay
            The display.
        """
        model = fitted_model(estimator, "predict_survival_function")
        if times is None:
            events = model.event_times_
            times = np.append(0.0, events) if events[0] > 0 else events
        if np.ndim(times) != 1 or not (len(times) and np.isfinite(times).all()):
            raise ValueError(f"times must be a flat list of finite numbers; got {times!r}.")
        times = np.sort(times)
        for head in split_pipeline(estimator)[0]:
            X = head.transform(X)
        survival = model.predict_survival_function(X, times=times)
        return cls(times, survival, labels=labels).plot(ax, **line_options)

    def _draw(self, ax: Any, line_options: dict[str, Any]) -> None:
        n_curves = len(self.survival)
        numbers = [f"Sample {i}" if n_curves <= MOST_LABELS else None for i in range(n_curves)]
        labels = numbers if self.labels is None else self.labels
        if len(labels) != n_curves:
            raise ValueError(f"labels must hold {n_curves} names; got {len(labels)}.")
        self.lines_: list[Any] = []
        for curve, label in zip(self.survival, labels, strict=True):
            style = merge_styles({"label": label, "drawstyle": "steps-post"}, line_options)
            self.lines_ += ax.plot(self.times, curve, **style)
        ax.set(xlabel="Time", ylabel="Probability of survival", ylim=(0, 1.02))
        draw_legend(ax)
