"""Solves a joint surrogate by Douglas-Rachford splitting, with its whole Hessian at hand.

Each step is exact on the penalty and then on the quadratic, so unlike a gradient step it is not
held to the pace of the stiffest direction. Anderson's extrapolation removes the slow modes left.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import EPSILON, NOISE
from sklearn_hyflexa.subproblems.base import Move
from sklearn_hyflexa.typing import Floats, Indices

# After each round of steps the proximal weight is balanced anew, by at most this factor.
_STEPS_IN_A_ROUND, _MOST_ROUNDS, _MOST_REWEIGHTING = 40, 50, 10.0
# Extrapolation mixes this many steps. They are often dependent, so it needs a ridge.
_MEMORY, _RIDGE = 30, 1e-12


class _Iterate(NamedTuple):
    """The penalty's proximal step from `source` ends at `point`, with the subgradient `pull`."""

    source: Floats
    point: Floats
    pull: Floats
    image: Floats  # the Hessian's product with point - x
    error: float  # the squared distance from optimality
    step: Floats  # to the next source


class DouglasRachford:
    """Minimises ``gradient @ d + d @ hessian @ d / 2 + G(x + d)``, for a convex term.

    It works on variables that are multiplied by the roots of their blocks' `curvatures`.
    """

    def __init__(
        self,
        term: Term,
        blocks: Indices,
        x: Floats,
        gradient: Floats,
        curvatures: Floats,
        hessian: Floats,
    ) -> None:
        self._term, self._blocks, self._curvatures = term, blocks, curvatures
        self._x, self._gradient, self._hessian = x, gradient, hessian
        self._roots = np.sqrt(term.layout.repeat(blocks, curvatures))
        values, self._vectors = np.linalg.eigh(hessian / np.outer(self._roots, self._roots))
        self._values = np.maximum(values, EPSILON * values[-1])
        self._weight = float(np.exp(np.log(values[values > NOISE * values[-1]]).mean()))

    def solve(self, start: Floats, goal: float) -> Move:
        """Descend from `start` until the squared distance from optimality is at most `goal`."""
        image = self._hessian @ (start - self._x)
        point, pull = start, -(self._gradient + image) / self._roots
        best, least = start, self._change(start, image)
        noise = NOISE * self._term.value(self._blocks, self._x)
        for _ in range(_MOST_ROUNDS):
            first = now = self._visit(point * self._roots + pull / self._weight)
            history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
            for _ in range(_STEPS_IN_A_ROUND):
                if (change := self._change(now.point, now.image)) < least:
                    best, least = now.point, change
                if now.error <= goal and change <= least + noise:
                    return Move(self._blocks, now.point, float((now.point - self._x) @ now.image))
                now = self._advance(now, history)
            self._balance(first, now)
            point, pull = now.point, now.pull
        return Move(self._blocks, best)

    def _visit(self, source: Floats) -> _Iterate:
        weights, flat = self._weight * self._curvatures, np.zeros(len(source))
        point = self._term.respond(self._blocks, source / self._roots, flat, weights)[0]
        pull = self._weight * (source - point * self._roots)
        image = self._hessian @ (point - self._x)
        residual = (self._gradient + image) / self._roots + pull
        step = self._vectors @ ((residual @ self._vectors) / -(self._values + self._weight))
        return _Iterate(source, point, pull, image, float(residual @ residual), step)

    def _advance(self, now: _Iterate, history: deque[tuple[Floats, Floats]]) -> _Iterate:
        """Go to the extrapolated source, unless its own step would be longer than this one."""
        plain, following = now.source + now.step, None
        if history:
            ends, steps = map(np.array, zip(*history, strict=True))
            products = steps @ steps.T
            ridge = np.diag(_RIDGE * products.diagonal() + np.finfo(np.float64).tiny)
            mixed = plain - np.linalg.solve(products + ridge, steps @ now.step) @ ends
            following = self._visit(mixed) if np.isfinite(mixed).all() else None
        if following is None or not following.step @ following.step <= now.step @ now.step:
            following = self._visit(plain)
        history.append((following.source + following.step - plain, following.step - now.step))
        return following

    def _balance(self, first: _Iterate, last: _Iterate) -> None:
        """Move the weight towards the penalty's curvature, as the last round has shown it."""
        pulled = float(np.linalg.norm(last.pull - first.pull))
        moved = self._weight * float(np.linalg.norm((last.point - first.point) * self._roots))
        factor = (pulled / moved) ** 0.5 if moved else _MOST_REWEIGHTING
        self._weight *= min(max(factor, 1 / _MOST_REWEIGHTING), _MOST_REWEIGHTING)

    def _change(self, point: Floats, image: Floats) -> float:
        smooth = float((self._gradient + image / 2) @ (point - self._x))
        return smooth + self._term.change(self._blocks, self._x, point)
