"""What the displays share. matplotlib is imported only once something is drawn."""

from __future__ import annotations

from typing import Any

from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.typing import Floats


def axes_or_new(ax: Any) -> Any:
    """Return the caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('Plots need matplotlib: pip install "sklearn_hyflexa[plot]".') from error
    return pyplot.subplots(layout="constrained")[1]


def draw_alpha_axis(ax: Any, alphas: Floats) -> None:
    """Lay alpha out logarithmically and falling, so that features enter from left to right."""
    if (alphas > 0).all():
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0].min(initial=1.0))
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("alpha")


def merge_styles(style: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Let the caller's options override ours, also under a short name such as ``lw``."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return style | normalize_kwargs(options, Line2D)


def draw_legend(ax: Any) -> None:
    """Add a legend, if any curve has a name."""
    if ax.get_legend_handles_labels()[1]:
        ax.legend()


def require_fitted(estimator: Any, attribute: str) -> None:
    """Refuse an estimator that is not fitted, or is of a kind without this attribute."""
    check_is_fitted(estimator)
    if not hasattr(estimator, attribute):
        raise ValueError(f"estimator must have {attribute}; a {type(estimator).__name__} has none.")
