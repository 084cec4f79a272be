"""What the displays share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

from typing import Any

# matplotlib has ten colours by default, so more names could not be matched to their curves.
MOST_LABELS = 10


def axes_or_new(ax: Any) -> Any:
    """Return the caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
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
