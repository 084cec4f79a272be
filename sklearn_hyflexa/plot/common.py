"""What the displays share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from typing_extensions import Self

# matplotlib has ten colours by default, so more names could not be matched to their curves.
MOST_LABELS = 10


class Display:
    """Holds the numbers of a plot, and can draw them again on other axes."""

    def plot(self, ax: Any = None, **line_options: Any) -> Self:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default in a new figure.
        **line_options : dict
            The style of the curves, in matplotlib's terms.

        Returns
        -------
        self
            The display.
        """
        self.ax_ = _new_axes() if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_, line_options)
        return self

    def _draw(self, ax: Any, line_options: dict[str, Any]) -> None:
        raise NotImplementedError


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('Plots need matplotlib: pip install "sklearn_hyflexa[plot]".') from error
    return pyplot.subplots(layout="constrained")[1]


def merge_styles(style: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Let the caller's options override ours, also under a short name such as ``lw``."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return style | normalize_kwargs(options, Line2D)


def draw_legend(ax: Any, is_visible: bool = True) -> None:
    """Add a legend, if any curve has a name. A caller can show a hidden one, or restyle it."""
    if ax.get_legend_handles_labels()[1]:
        ax.legend().set_visible(is_visible)
