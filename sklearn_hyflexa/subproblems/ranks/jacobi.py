"""Accelerated block Jacobi, as the rank that leads it sees it: in the space of the predictions.

In a round every part proposes a move as if the others stood still. Parts whose columns point the
same way would overshoot together, so their Hessians are damped by as much as the last rounds showed
to be needed. Nesterov's momentum extrapolates across rounds, and a line search ensures descent.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.subproblems.fista import next_momentum
from sklearn_hyflexa.subproblems.ranks.part import Plan
from sklearn_hyflexa.typing import Floats

# The damping exceeds one by this much more than a round needed, or falls by this factor a round.
_DAMPING_MARGIN, _DAMPING_DECAY = 1.3, 0.9


class BlockJacobi:
    """Minimises a surrogate at one alpha after another. `propose` sums the parts' proposals."""

    def __init__(self, propose: Callable[[Plan, Floats], Floats], predictions: Predictions) -> None:
        second = predictions.curvature()
        self._propose, self._product = propose, partial(predictions.hessian_product, second)
        self._slopes = np.zeros(second.shape)  # their change since the centre
        #: The step towards the last proposals, which the parts have yet to take.
        self.size = 0.0
        #: For each alpha so far, a bound on the change in the surrogate.
        self.changes: list[float] = []

    def solve(self, alpha: float, goal: float, most_rounds: int) -> bool:
        """Descend until no violation exceeds `goal`, and say whether these rounds were enough."""
        number, push, damping, momentum = len(self.changes), 0.0, 1.0, 1.0
        lead = lead_slopes = np.zeros(self._slopes.shape)
        self.changes.append(0.0)
        for _ in range(most_rounds):
            plan = Plan(self.size, push, damping, number, alpha, goal)
            total = self._propose(plan, self._slopes + lead_slopes)
            change, (rise, assumed) = total[:-2].reshape(lead.shape), total[-2:]
            slopes = self._product(change)
            descent = float(rise + np.vdot(self._slopes, change))
            curvature = float(np.vdot(change, slopes))
            self.size = size = _step_size(descent, curvature)
            if not (size or push):
                return True
            self.changes[-1] += size * (descent + size * curvature / 2)

            needed = np.vdot(change - lead, slopes - lead_slopes) / assumed if assumed > 0 else 1
            damping = max(1 + _DAMPING_MARGIN * float(needed - 1), _DAMPING_DECAY * damping, 1.0)
            push, momentum = next_momentum(momentum) if size == 1 else (0.0, 1.0)
            self._slopes += size * slopes
            lead, lead_slopes = push * change, push * slopes
        return False


def _step_size(descent: float, curvature: float) -> float:
    """Prefer a full step, which keeps zeros exact. Else bound the penalty by its chord."""
    if not descent < 0:
        return 0.0
    return 1.0 if descent + curvature / 2 < 0 else -descent / curvature
