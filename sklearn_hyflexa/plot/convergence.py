"""The plot of a fit's history."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sklearn_hyflexa.plot.common import Display, draw_legend, merge_styles
from sklearn_hyflexa.plot.models import fitted_model


class ConvergenceDisplay(Display):
    """The duality gap, as a share of the objective, against time.

    For a problem without a gap, it shows how far the objective is above its last value.

    Parameters
    ----------
    history : dict of ndarray, or list of them
        A fitted estimator's `history_`.
    name : str, default=None
        The curve's name in the legend.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.
    lines_ : list of matplotlib Line2D
        One line for each history.
    """

    def __init__(self, history: Any, *, name: str | None = None) -> None:
        self.history = history
        self.name = name

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, name: str | None = None, ax: Any = None, **line_options: Any
    ) -> ConvergenceDisplay:
        """Plot the history of an estimator's last fit.

        Parameters
        ----------
        estimator : estimator
            Any fitted estimator of this package, or a pipeline that ends in one.
        name : str, default=None
            The curve's name in the legend, by default that of the estimator's class.
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure. Pass the same axes to compare fits.
        **line_options : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        ConvergenceDisplay
            The display.
        """
        model = fitted_model(estimator, "history_")
        return cls(model.history_, name=name or type(model).__name__).plot(ax, **line_options)

    def _draw(self, ax: Any, line_options: dict[str, Any]) -> None:
        histories = [self.history] if isinstance(self.history, Mapping) else self.history
        has_gap = any(np.isfinite(history["gap"]).any() for history in histories)
        self.lines_: list[Any] = []
        for output, history in enumerate(histories):
            objective = history["objective"]
            excess = history["gap"] if has_gap else objective - objective[-1:]
            shares = excess / np.where(objective == 0, 1, np.abs(objective))
            known = np.isfinite(shares) if has_gap else shares > 0
            # Zero has no place on a logarithmic axis, so it is drawn at rounding level.
            shares = np.maximum(shares[known], np.finfo(np.float64).eps)
            label = self.name if len(histories) == 1 else f"{self.name or 'output'} [{output}]"
            style = merge_styles({"label": label, "marker": "."}, line_options)
            self.lines_ += ax.plot(history["time"][known], shares, **style)
        quantity = "Duality gap" if has_gap else "Excess over the last objective"
        ax.set(xlabel="Time (s)", ylabel=f"{quantity}, relative", yscale="log")
        draw_legend(ax)
