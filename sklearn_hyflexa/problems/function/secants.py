"""A model of F's Hessian from the last few changes in its gradient (limited-memory BFGS)."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.typing import Floats, Indices

# A longer memory saves iterations, and costs little while the vectors are short.
_MEMORY, _LONG_MEMORY, _SHORT_VECTOR = 10, 30, 300
# One step lowers the model's curvature along it to no less than this share (Powell's damping),
# which keeps the model convex where F is not.
_LEAST_SHARE = 0.1


class LowRank(NamedTuple):
    """The positive definite matrix ``scale * I + rows.T @ diag(signs) @ rows``."""

    scale: float
    rows: Floats
    signs: Floats

    def __matmul__(self, vector: Floats) -> Floats:
        product: Floats = self.scale * vector + (self.signs * (self.rows @ vector)) @ self.rows
        return product

    def solve(self, vector: Floats) -> Floats:
        """Return the inverse's product with a vector, by Woodbury's identity."""
        core = np.diag(self.scale * self.signs) + self.rows @ self.rows.T
        weights = np.linalg.lstsq(core, self.rows @ vector, rcond=0)[0]
        solution: Floats = (vector - weights @ self.rows) / self.scale
        return solution

    def restrict(self, variables: Indices) -> LowRank:
        """Return the submatrix of these variables."""
        return self._replace(rows=self.rows[:, variables])


class Secants:
    """Learns from each step. `scale` is its guess at the curvature in any other direction."""

    def __init__(self, size: int, scale: float) -> None:
        self._size, self.scale = size, scale
        memory = _LONG_MEMORY if size <= _SHORT_VECTOR else _MEMORY
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=memory)
        self._model: LowRank | None = None

    def learn(self, step: Floats, change: Floats) -> None:
        """Take note that a step changed the gradient by `change`."""
        expected = self.scale * step if self._model is None else self._model @ step
        assumed, actual = float(step @ expected), float(step @ change)
        if not (assumed > 0 and np.isfinite(actual)):
            return
        if actual < _LEAST_SHARE * assumed:
            share = (1 - _LEAST_SHARE) * assumed / (assumed - actual)
            change = share * change + (1 - share) * expected
        if 0 < (scale := float((change @ change) / (step @ change))) < np.inf:
            self._pairs.append((step, change))
            self.scale, self._model = scale, None

    def forget(self) -> None:
        """Drop what was learnt, after it has misled."""
        self._pairs.clear()
        self._model = None

    def model(self) -> LowRank:
        """Return the matrix that the BFGS updates make of ``scale * I``."""
        if self._model is None:
            rows = np.zeros((2 * len(self._pairs), self._size))
            signs = np.tile([1.0, -1.0], len(self._pairs))
            for number, (step, change) in enumerate(self._pairs):
                at = 2 * number
                expected = LowRank(self.scale, rows[:at], signs[:at]) @ step
                if (assumed := step @ expected) > 0:
                    rows[at] = change / np.sqrt(step @ change)
                    rows[at + 1] = expected / np.sqrt(assumed)
            self._model = LowRank(self.scale, rows, signs)
        return self._model
