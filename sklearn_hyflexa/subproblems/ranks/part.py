"""One rank's part in the rounds of `rounds.py`."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.hessians.kinds import Kind, Shape
from sklearn_hyflexa.kernels.descent import CoordinateDescent
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.subproblems.proximal_newton import ChooseHessian, pose_hessian
from sklearn_hyflexa.typing import Floats, Indices

# The other ranks are about to change a part's problem, so it is solved only roughly: until its
# violation has fallen by this factor, or for the work of this many passes over its Hessian.
_ACCURACY, _MOST_PASSES = 0.1, 30


class Rows(NamedTuple):
    """How each row weighs in a rank's Hessian, and whether an intercept follows each move."""

    weights: Floats
    has_intercept: bool

    def hessian_product(self, change: Floats) -> Floats:
        """Return the change in the loss's slopes from this change in the predictions."""
        if self.has_intercept:
            change = change - (change @ self.weights)[:, None] / (self.weights.sum() or 1.0)
        return self.weights * change


class Plan(NamedTuple):
    """What rank 0 made of the last proposals, and how to make the next."""

    size: float  # of the step to take towards the last proposal
    push: float  # how far to look ahead, as a share of that step
    damping: float  # the factor on each rank's own Hessian


class OwnHessian:
    """The Hessian of a rank's own columns. It keeps what it stores for as long as `rows` hold."""

    def __init__(self, rows: Rows, choose: ChooseHessian) -> None:
        self.rows, self._choose = rows, choose
        self.kind: Kind | None = None

    def pose(self, view: BlockDesign, names: Indices) -> bool:
        """Turn to all blocks of a local design, and say whether their Hessian fits in memory."""
        layout, design = view.layout, view.design
        columns = layout.columns(layout.all_blocks)
        held = design.hold(columns)
        assert held is not None
        sizes = design.n_rows, len(columns), design.count_entries(columns), len(columns)
        shape = Shape(*sizes, 1, layout.width, self.rows.has_intercept, None, True, 2, _ACCURACY)
        if (choice := self._choose(shape, held[0], design.n_entries, inf, self.kind)) is None:
            return False
        if not choice.kind.is_served_by(self.kind):
            self.kind, self.kernel = choice.kind, choice.kind.make()
        self.sweep_work = choice.kind.sweep_work()
        pose_hessian(self.kernel, *held, names, view.scales[columns], view.norms[columns])
        if not self.kernel.is_built:
            self.kernel.renew_at(self.rows.weights[None])
        return True


class Part:
    """Some blocks of the joint surrogate, which has this `gradient` at `x`.

    A point's image is the change in the predictions as these blocks go there from x.
    """

    def __init__(
        self,
        hessian: OwnHessian,
        view: BlockDesign,
        term: SeparableTerm,
        x: Floats,
        gradient: Floats,
        units: Floats,
    ) -> None:
        self._view, self._blocks, self._alpha = view, term.layout.all_blocks, term.alpha
        self._penalty, self._rows = term.kernel.convex_part(), hessian.rows
        self._descent = CoordinateDescent(self._penalty, hessian.kernel)
        self._max_work = _MOST_PASSES * hessian.sweep_work
        self._gradient, self._units = gradient, units
        self._point = self._proposal = x
        self._change = np.zeros((term.layout.width, view.design.n_rows))

    def advance(self, size: float) -> Floats:
        """Step towards the last proposal, and return the new point."""
        if size == 1:
            self._point = self._proposal
        else:
            self._point = self._point + size * (self._proposal - self._point)
        return self._point

    def propose(self, plan: Plan, slopes: Floats) -> Floats:
        """Return the change in the predictions from a new proposal, then two numbers.

        They are the change in the surrogate's linear term and penalty, and the curvature of this
        part alone between the point ahead and the proposal. `slopes` holds the change in the
        loss's slopes between x and the point ahead, in all ranks' blocks.
        """
        point, view = self.advance(plan.size), self._view
        lead = plan.push * self._change  # from the point to the one ahead
        # The point ahead may be out of bounds, so the descent starts from the point itself.
        slopes = slopes - plan.damping * self._rows.hessian_product(lead)
        gradient = self._gradient + view.correlate(self._blocks, slopes)
        self._proposal = self._descend(gradient, plan.damping)

        step = self._proposal - point
        self._change = view.combine(self._blocks, step)
        rise = self._gradient @ step + self._penalty.change(self._blocks, point, self._proposal)
        beyond = self._change - lead
        return np.append(self._change, [rise, np.vdot(beyond, self._rows.hessian_product(beyond))])

    def _descend(self, gradient: Floats, damping: float) -> Floats:
        penalty, blocks, point = self._penalty, self._blocks, self._point
        violations = penalty.violations(blocks, point, gradient) / self._units
        if not (worst := violations.max()) > 0:
            return point
        # To divide all other terms by the damping is to multiply the Hessian by it.
        penalty.alpha, goal = self._alpha / damping, _ACCURACY * worst / damping
        point = self._descent.minimise(point, gradient / damping, self._units, goal, self._max_work)
        penalty.alpha = self._alpha
        return point
