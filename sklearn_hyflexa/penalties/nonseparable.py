"""Norms of all the coefficients together."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.penalties.base import Penalty
from sklearn_hyflexa.penalties.coupled import CoupledTerm
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.separable import SeparableTerm, Shares
from sklearn_hyflexa.penalties.term import Box, Gaps, Term
from sklearn_hyflexa.typing import Floats, Indices


class L2Norm(Penalty):
    """The Euclidean norm ``|w|_2``, not squared: it shrinks all coefficients to zero at once."""

    _keeps_zeros = True

    def value(self, coef: Floats) -> float:
        return float(np.linalg.norm(coef))

    def prox(self, coef: Floats, step: float) -> Floats:
        length = self.value(coef)
        return coef * (1 - step / length) if length > step else np.zeros(np.shape(coef))

    def dual_norm(self, gradient: Floats) -> float:
        return float(np.linalg.norm(gradient))

    def _pose(self, layout: Layout, box: Box | None) -> Term:
        return super()._pose(layout, None) if box is None else _BoxedNorm(layout, self, box)


class _BoxedNorm(CoupledTerm):
    """The Euclidean norm in a box, which the kernels know as a group of all the variables."""

    def __init__(self, layout: Layout, penalty: L2Norm, box: Box) -> None:
        super().__init__(layout, penalty, has_dual=True, keeps_zeros=True)
        self.box = box

    def _group(self, blocks: Indices) -> tuple[Term, Indices]:
        assert self.box is not None
        variables = self.layout.variables(blocks)
        single = Layout(None, np.array([0, len(variables)]), 1)
        box = Box(self.box.lower[variables], self.box.upper[variables])
        term = SeparableTerm(single, Shares(group=1), None, box)
        term.alpha = self.alpha
        return term, single.all_blocks[: len(variables)]

    def respond(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats]:
        term, group = self._group(blocks)
        target, _ = term.respond(group, x, gradient, np.array([curvatures.max(initial=0) or 1.0]))
        return target, self.layout.lengths(blocks, target - x)

    def gaps(self, blocks: Indices, alphas: Floats, x: Floats, gradients: Floats) -> Gaps:
        term, group = self._group(blocks)
        return term.gaps(group, alphas, x, gradients)

    def dual_norm(self, x: Floats, gradient: Floats) -> float:
        return self._group(self.layout.all_blocks)[0].dual_norm(x, gradient)


class Nuclear(Penalty):
    """The sum of the singular values of the coefficient matrix, which makes its rank low."""

    _keeps_zeros = True

    def value(self, coef: Floats) -> float:
        return float(np.linalg.svd(_matrix(coef), compute_uv=False).sum())

    def prox(self, coef: Floats, step: float) -> Floats:
        left, values, right = np.linalg.svd(_matrix(coef), full_matrices=False)
        kept = values > step
        shrunk: Floats = (left[:, kept] * (values[kept] - step)) @ right[kept]
        shrunk[:, ~np.any(coef, axis=0)] = 0  # exactly
        return shrunk

    def dual_norm(self, gradient: Floats) -> float:
        return float(np.linalg.norm(_matrix(gradient), 2))


def _matrix(coef: Floats) -> Floats:
    if np.ndim(coef) != 2:
        raise ValueError(
            "penalty 'nuclear' needs a matrix of coefficients: several outputs, or a 2-D x0."
        )
    return coef
