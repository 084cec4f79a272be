"""A linear model with its targets, posed so that its solution exists and is the usual one.

A class without weight has an intercept of minus infinity, so it is left out of the problem, and
then scores far below the others. The multinomial loss does not change when every class's score
moves alike, so intercepts and unpenalised coefficients are made to sum to zero over the classes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer, Progress
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.losses.multinomial import Multinomial
from sklearn_hyflexa.paths import (
    FoldWeights,
    LinearFit,
    LinearModel,
    PathFit,
    alpha_grid,
    fit_linear,
    fit_paths,
)
from sklearn_hyflexa.penalties.base import SeparablePenalty
from sklearn_hyflexa.penalties.bounds import read_bounds
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices

# An absent class scores this far below the mean of the others: a probability under 2.4e-16.
_ABSENT_MARGIN = 36.0


class Solutions(NamedTuple):
    """One row for each alpha. A row of the sparse `coefs` is a flattened (outputs, columns)."""

    coefs: Any
    intercepts: Floats

    @classmethod
    def of(cls, pairs: Iterable[tuple[Floats, Floats]]) -> Solutions:
        """Gather dense coefficients and intercepts, of which there must be at least one pair."""
        values, places, intercepts = [], [], []
        for coef, intercept in pairs:
            places.append(np.flatnonzero(coef))
            values.append(coef.ravel()[places[-1]])
            intercepts.append(intercept)
        parts = np.concatenate(values), np.concatenate(places), np.cumsum([0, *map(len, places)])
        return cls(sparse.csr_array(parts, shape=(len(places), coef.size)), np.array(intercepts))

    def pairs(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield each alpha's dense coefficients, one row an output, and its intercepts."""
        coefs = self.coefs
        for place, intercept in enumerate(self.intercepts):
            row, stored = np.zeros(coefs.shape[1]), slice(*coefs.indptr[place : place + 2])
            row[coefs.indices[stored]] = coefs.data[stored]
            yield row.reshape(len(intercept), -1), intercept


class Posed(NamedTuple):
    """What to minimise and how. `present` marks the outputs to fit, if those are not all."""

    targets: Floats
    offset: Floats | None
    model: LinearModel
    method: Method
    present: NDArray[np.bool_] | None = None

    def outputs(self, part: slice) -> Posed:
        """Return the problem of some outputs of a regression."""
        offset = None if self.offset is None else self.offset[part]
        return self._replace(targets=self.targets[part], offset=offset)

    def fit(
        self,
        design: Design,
        weights: Floats | None,
        alpha: float,
        start: Floats | None = None,
        observer: Observer | None = None,
    ) -> LinearFit:
        """Return the fit at one alpha, with a row for every output."""

        def observe(progress: Progress) -> bool | None:
            assert observer is not None
            if (solution := progress.solution) is not None:
                progress = progress._replace(solution=lambda: self._restore(*solution(), alpha))
            return observer(progress)

        targets, model, offset = self._reduce(design)
        start, watch = self._rows(start), observer and observe
        fit = fit_linear(
            design, targets, weights, model, self.method, alpha, start, watch, offset=offset
        )
        return LinearFit(*self._restore(fit.coef, fit.intercept, alpha), fit.outcome)

    def grid(self, design: Design, weights: Floats | None, count: int, eps: float | None) -> Floats:
        """Return alphas down from the least that leaves every penalised block at zero."""
        targets, model, offset = self._reduce(design)
        return alpha_grid(design, targets, weights, model, count, eps, offset=offset)

    def paths(
        self,
        design: Design,
        folds: Sequence[FoldWeights],
        alphas: int | Floats,
        eps: float | None = None,
        observer: Callable[[int, int, int], Any] | None = None,
        max_features: int | None = None,
        above: Sequence[PathFit] | None = None,
        ends_only: bool = False,
    ) -> list[PathFit]:
        """Return each fold's path of the present outputs, for `solutions` to read.

        The paths start where those `above` them ended, if any. With `ends_only` they serve as such
        starts, but may lack the earlier solutions.
        """
        targets, model, offset = self._reduce(design)
        starts = above and [path.coefs[[-1]].toarray().reshape(len(targets), -1) for path in above]
        return fit_paths(
            design,
            targets,
            folds,
            model,
            self.method,
            alphas,
            eps,
            observer,
            offset=offset,
            max_features=max_features,
            starts=starts or None,
            ends_only=ends_only,
        )

    def solutions(self, path: PathFit) -> Solutions:
        """Return a path's coefficients and intercepts, for every output."""
        found = Solutions(path.coefs, path.intercepts)
        if not len(path.alphas):
            n_outputs, n_columns = (
                len(self.targets),
                found.coefs.shape[1] // found.intercepts.shape[1],
            )
            return Solutions(sparse.csr_array((0, n_outputs * n_columns)), np.empty((0, n_outputs)))
        if self.present is None:
            if not isinstance(self.model.loss, Multinomial):
                return found
            shape = len(self.targets), found.coefs.shape[1] // len(self.targets)
            if not len(self._unpenalised(shape, path.alphas[-1])):
                return Solutions(found.coefs, _centred(found.intercepts))
        pairs = zip(found.pairs(), path.alphas, strict=True)
        return Solutions.of(self._restore(*pair, alpha) for pair, alpha in pairs)

    def bounds(self, n_columns: int) -> tuple[Floats, Floats]:
        """Return the lower and the upper limits of the coefficients, one row an output."""
        layout = Layout.of(None, n_columns, len(self.targets))
        if (box := read_bounds(self.model.bounds, layout)) is None:
            upper = np.full((len(self.targets), n_columns), np.inf)
            return -upper, upper
        return layout.unflatten(box.lower), layout.unflatten(box.upper)

    def _rows(self, array: Any) -> Any:
        return array if array is None or self.present is None else array[self.present]

    def _reduce(self, design: Design) -> tuple[Floats, LinearModel, Floats | None]:
        """Return the targets, the model and the offset of the present outputs."""
        model = self.model
        if self.present is not None and model.bounds is not None:
            model = model._replace(bounds=tuple(map(self._rows, self.bounds(design.n_columns))))
        return self._rows(self.targets), model, self._rows(self.offset)

    def _restore(self, coef: Floats, intercept: Floats, alpha: float) -> tuple[Floats, Floats]:
        """Return the usual form of a solution for the present outputs."""
        if isinstance(self.model.loss, Multinomial):
            coef, intercept = self._centre(coef, alpha), _centred(intercept)
        if self.present is None:
            return coef, intercept
        # The mean score is at most the best one, wherever a sample lies.
        coefs = np.clip(coef.mean(axis=0), *self.bounds(coef.shape[1]))
        intercepts = np.full(len(coefs), intercept.mean() - _ABSENT_MARGIN)
        coefs[self.present], intercepts[self.present] = coef, intercept
        return coefs, intercepts

    def _centre(self, coef: Floats, alpha: float) -> Floats:
        """Move each unpenalised column as near to a sum of zero as its bounds allow."""
        columns = self._unpenalised((len(coef), coef.shape[1]), alpha)
        if not len(columns):
            return coef
        lower, upper = (self._rows(side)[:, columns] for side in self.bounds(coef.shape[1]))
        free, centred = coef[:, columns], coef.copy()
        shifts = np.clip(free.mean(axis=0), (free - upper).max(axis=0), (free - lower).min(axis=0))
        centred[:, columns] = np.clip(free - shifts, lower, upper)
        return centred

    def _unpenalised(self, shape: tuple[int, int], alpha: float) -> Indices:
        """Return the columns whose coefficients cost nothing."""
        penalty, (n_outputs, n_columns) = self.model.penalty, shape
        if not alpha:
            return np.arange(n_columns)
        if not isinstance(penalty, SeparablePenalty) or not np.ndim(penalty.weights):
            return np.arange(0)
        blocks = np.flatnonzero(np.asarray(penalty.weights, dtype=np.float64) == 0)
        return penalty._layout(n_columns, n_outputs).columns(blocks)


def _centred(intercepts: Floats) -> Floats:
    centred: Floats = intercepts - intercepts.mean(axis=-1, keepdims=True)
    return centred
