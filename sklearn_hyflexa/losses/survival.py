"""Survival times in order, and Harrell's concordance of risk scores with them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.kernels.concordance import count_pairs
from sklearn_hyflexa.typing import Floats, Indices


class Timeline(NamedTuple):
    """The distinct pairs of a stratum and an exit time, sorted, and each row's span among them.

    Row i is at risk at the places from ``entries[i]`` to ``exits[i]``, both included.
    """

    strata: Indices
    times: Floats
    entries: Indices
    exits: Indices

    @classmethod
    def of(cls, entry: Floats | None, time: Floats, strata: Indices | None) -> Timeline:
        """Order rows that are at risk on ``(entry, time]``, in strata that are numbered from 0."""
        times, exits = np.unique(time, return_inverse=True)
        entries = np.zeros_like(exits) if entry is None else times.searchsorted(entry, "right")
        if strata is None:
            return cls(np.zeros(len(times), np.intp), times, entries, exits)
        starts = strata * len(times)
        keys, exits = np.unique(starts + exits, return_inverse=True)
        owners, places = np.divmod(keys, len(times))
        return cls(owners, times[places], keys.searchsorted(starts + entries), exits)


def concordance(timeline: Timeline, events: Floats, weights: Floats, scores: Floats) -> float:
    """Return the share of comparable pairs in which the event has the higher score, or NaN.

    An event is compared with each row at risk that has no event at that time. A pair has the
    product of its rows' weights, and equal scores count half.
    """
    distinct, ranks = np.unique(scores, return_inverse=True)
    weights, nothing = weights / weights.max(), np.zeros(len(weights))
    # Backwards in time: censored rows join, events are paired, they join, and entrants leave.
    exits, entries = 4 * timeline.exits, 4 * timeline.entries
    order = np.argsort(-np.concatenate([exits + 2, exits + np.where(events, 1, 3), entries]))
    concordant, pairs = count_pairs(
        np.tile(ranks, 3)[order],
        np.concatenate([nothing, weights, -weights])[order],
        np.concatenate([weights * events, nothing, nothing])[order],
        len(distinct),
    )
    rounding = 1e-15 * weights.sum() * (weights @ events)
    return min(max(concordant / pairs, 0.0), 1.0) if pairs > rounding else np.nan
