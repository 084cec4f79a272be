"""Penalties that are known only as a whole, by their value and their proximal operator."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.term import Box, Gaps, Term
from sklearn_hyflexa.typing import Floats, Indices


class Whole(Protocol):
    """A penalty of unit strength on the whole array of coefficients."""

    def value(self, coef: Floats) -> float:
        """Return the penalty."""

    def prox(self, coef: Floats, step: float) -> Floats:
        """Return the minimiser of ``step * value(w) + |w - coef|^2 / 2``."""

    def dual_norm(self, gradient: Floats) -> float:
        """Return the largest product of the gradient with an array whose penalty is one."""


class CoupledTerm(Term):
    """A penalty that need not be separable. Its blocks serve only for sampling and selection."""

    is_separable = False

    def __init__(
        self, layout: Layout, penalty: Whole, *, has_dual: bool, keeps_zeros: bool
    ) -> None:
        self.layout, self.penalty = layout, penalty
        self.has_dual, self.keeps_zeros = has_dual, keeps_zeros
        self.box: Box | None = None
        self.alpha = 0.0
        #: Of the array that the penalty sees.
        self.shape: tuple[int, ...] = (layout.width, layout.n_columns)[layout.width == 1 :]

    def _whole(self, blocks: Indices, values: Floats) -> Floats:
        x = np.zeros(self.layout.size)
        x[self.layout.variables(blocks)] = values
        return self.layout.unflatten(x).reshape(self.shape)

    def value(self, blocks: Indices, x: Floats) -> float:
        return self.alpha * float(self.penalty.value(self._whole(blocks, x)))

    def change(self, blocks: Indices, x: Floats, y: Floats) -> float:
        return self.value(blocks, y) - self.value(blocks, x)

    def respond(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats]:
        curvature = curvatures.max(initial=0) or 1.0
        point = self._whole(blocks, x - gradient / curvature)
        coef = np.asarray(self.penalty.prox(point, self.alpha / curvature), dtype=np.float64)
        if coef.shape != point.shape:
            raise ValueError(
                f"The prox of penalty must keep the shape {point.shape}; got {coef.shape}."
            )
        rows = coef.reshape(self.layout.width, -1)
        target = self.layout.flatten(rows)[self.layout.variables(blocks)]
        return target, self.layout.lengths(blocks, target - x)

    def violations(
        self, blocks: Indices, x: Floats, gradient: Floats, curvatures: Floats
    ) -> Floats:
        lengths = self.respond(blocks, x, gradient, curvatures)[1]
        return lengths * float(curvatures.max(initial=0) or 1.0)

    def gaps(self, blocks: Indices, alphas: Floats, x: Floats, gradients: Floats) -> Gaps:
        values = alphas * [self.penalty.value(self._whole(blocks, row)) for row in x]
        needed = np.array([self.penalty.dual_norm(self._whole(blocks, -row)) for row in gradients])
        scales = np.divide(alphas, needed, out=np.ones(len(alphas)), where=needed > alphas)
        gaps = values + scales * np.einsum("ij,ij->i", gradients, x)
        return Gaps(values, [(scales, np.maximum(gaps, 0))])

    def dual_norm(self, x: Floats, gradient: Floats) -> float:
        if not self.has_dual:
            raise ValueError("alphas must be given as values, since penalty has no dual_norm.")
        return float(self.penalty.dual_norm(self._whole(self.layout.all_blocks, -gradient)))

    def free_blocks(self, gradients: Floats, curvatures: Floats) -> Indices:
        return self.layout.all_blocks[: 0 if self.alpha > gradients.max() else None]
