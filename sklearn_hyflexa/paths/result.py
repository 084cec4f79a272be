"""The solutions along one path."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sklearn_hyflexa.typing import Floats, Indices


class Stretch(NamedTuple):
    """Solutions at consecutive alphas: the `coefs` of some `outputs` and `columns`, and zeros."""

    outputs: Indices
    columns: Indices
    coefs: Floats
    intercepts: Floats  # for columns that are centred by their `means`
    means: Floats


class Figures(NamedTuple):
    """What is known of solutions, with an entry for each alpha."""

    gaps: Floats
    objectives: Floats
    n_iters: Indices
    held_out: Floats


_NO_FIGURES = Figures(np.empty(0), np.empty(0), np.empty(0, np.intp), np.empty(0))


class PathFit:
    """One row or entry for each alpha. A row of `coefs` is a flattened array of this `shape`.

    `held_out` is the mean loss under the test weights, summed over the outputs. A path that keeps
    only its end has one row of `coefs` and of `intercepts`.
    """

    def __init__(
        self,
        alphas: Floats,
        stretches: list[Stretch],
        figures: list[Figures],
        shape: tuple[int, int],
        warnings: list[str],
    ) -> None:
        self._stretches, (self._width, self._n_columns) = stretches, shape
        self.gaps, self.objectives, self.n_iters, self.held_out = (
            np.concatenate(parts) for parts in zip(_NO_FIGURES, *figures, strict=True)
        )
        self.alphas, self.warning = alphas[: len(self.gaps)], None
        if warnings:
            self.warning = f"At {len(warnings)} of {len(self.alphas)} alphas: {warnings[-1]}"

    @cached_property
    def coefs(self) -> Any:
        """The coefficients, as a sparse array."""
        counts, places, values = [np.zeros(1, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for stretch in self._stretches:
            own = stretch.outputs * self._n_columns + stretch.columns
            order = own.argsort()
            coefs = stretch.coefs.take(order, axis=1)
            rows, kept = (is_kept := coefs != 0).nonzero()
            counts.append(np.bincount(rows, minlength=len(coefs)))
            places.append(own[order][kept])
            values.append(coefs[is_kept])
        starts = np.cumsum(np.concatenate(counts))
        parts = np.concatenate(values), np.concatenate(places), starts
        return sparse.csr_array(parts, shape=(len(starts) - 1, self._width * self._n_columns))

    @cached_property
    def intercepts(self) -> Floats:
        """The intercepts of the columns as the caller has them."""
        parts = [np.empty((0, self._width))]
        for outputs, _, coefs, intercepts, means in self._stretches:
            by_output = means[:, None] * (outputs[:, None] == np.arange(self._width))
            parts.append(intercepts - coefs @ by_output)
        return np.concatenate(parts)

    def keep_only_end(self) -> None:
        """Free all coefficients and intercepts but the last."""
        self.coefs, self.intercepts, self._stretches = self.coefs[[-1]], self.intercepts[[-1]], []
