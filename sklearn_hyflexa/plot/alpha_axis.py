"""The horizontal axis of a path or a search: alpha below, and the number of features above."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.typing import Floats, Indices

_MOST_COUNTS = 10
# The room above the curves for the names of the marks, as a share of their range.
_HEADROOM = 0.08


def draw_alpha_axis(ax: Any, alphas: Floats, n_nonzero: tuple[Floats, Any] | None) -> None:
    """Lay alpha out logarithmically and falling, so that features enter from left to right."""
    if (alphas > 0).all():
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0].min(initial=1.0))
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("alpha")
    if n_nonzero is not None:
        places, counts = map(np.asarray, n_nonzero)
        shown = np.unique(np.linspace(0, len(places) - 1, _MOST_COUNTS).round().astype(int))
        top = ax.secondary_xaxis("top")
        top.set_xticks(places[shown], [str(count) for count in counts[shown]])
        top.set_xticks([], minor=True)
        top.set_xlabel("Nonzero features")


def mark_alphas(ax: Any, marks: Mapping[str, float], chosen: float | None = None) -> None:
    """Draw a named vertical line at each alpha. Names of one alpha share a line."""
    names: dict[float, list[str]] = {}
    for name, alpha in marks.items():
        names.setdefault(alpha, []).append(name)
    if chosen is not None:
        names[chosen] = [*names.pop(chosen, []), "chosen"]
    if names:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + _HEADROOM * (top - bottom))
    for alpha, parts in names.items():
        name, style = ", ".join(parts), "--" if alpha == chosen else ":"
        ax.axvline(alpha, label=f"{name} alpha = {alpha:.3g}", color="0.3", lw=1, linestyle=style)
        # Two names may be close, so the larger alpha's goes to the left and the other's right.
        side = -1 if alpha == max(names) and len(names) > 1 else 1
        ax.annotate(
            f"{name}\n{alpha:.3g}",
            (alpha, 0.985),
            (3 * side, 0),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            fontsize="small",
            horizontalalignment="left" if side > 0 else "right",
            verticalalignment="top",
        )


def count_features(path: RegularizationPath) -> Indices:
    """Return, for each alpha, the number of features that some output uses."""
    n_features = path.sparse_coefs.shape[1] // path.intercepts[0].size
    rows, places = path.sparse_coefs.nonzero()
    pairs = np.unique(rows.astype(np.int64) * n_features + places % n_features)
    return np.bincount(pairs // n_features, minlength=len(path.alphas))
