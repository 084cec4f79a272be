"""Some blocks of a surrogate, and the coordinate descent that proposes a move for them."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.hessians.kinds import Kind, Shape
from sklearn_hyflexa.kernels.descent import CoordinateDescent
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.subproblems.proximal_newton import ChooseHessian, pose_hessian
from sklearn_hyflexa.typing import Floats, Indices

#: The other ranks are about to change a part's problem, so it is solved only roughly: until its
#: violation has fallen by this factor, or for the work of this many passes over its Hessian.
ROUGH_ACCURACY, _MOST_PASSES = 0.1, 30


class Rows(NamedTuple):
    """How each row weighs in a part's Hessian, and whether an intercept follows each move."""

    weights: Floats
    has_intercept: bool

    def hessian_product(self, change: Floats) -> Floats:
        """Return the change in the loss's slopes from this change in the predictions."""
        if self.has_intercept:
            change = change - (change @ self.weights)[:, None] / (self.weights.sum() or 1.0)
        return self.weights * change


class Plan(NamedTuple):
    """What became of the last proposals, and how to make the next."""

    size: float  # of the step to take towards the last proposal
    push: float  # how far to extrapolate, as a share of that step
    damping: float  # the factor on each part's Hessian
    number: int  # of the alpha, in its run
    alpha: float
    goal: float  # the violation below which a part stays where it is


class OwnHessian:
    """The Hessian of a local design's columns, which is kept from one working set to the next."""

    def __init__(self, rows: Rows, choose: ChooseHessian, accuracy: float = ROUGH_ACCURACY) -> None:
        self.rows, self._choose, self.accuracy = rows, choose, accuracy
        self.kind: Kind | None = None

    def pose(self, view: BlockDesign, names: Indices) -> bool:
        """Turn to all blocks of a view, and say whether their Hessian fits in memory."""
        layout, design = view.layout, view.design
        columns = layout.columns(layout.all_blocks)
        held = design.hold(columns)
        assert held is not None
        shape = Shape(
            n_rows=design.n_rows,
            n_columns=len(columns),
            n_entries=design.count_entries(columns),
            n_lines=len(columns),
            width=1,
            span=layout.width,
            has_intercept=self.rows.has_intercept,
            inverse_weights=None,
            is_quadratic=True,
            n_alphas=2,  # it serves many solves, as on a run
            tol=self.accuracy**2,
            widest_block=int(np.diff(layout.starts).max()),
        )
        if (choice := self._choose(shape, held[0], design.n_entries, inf, self.kind)) is None:
            return False
        if not choice.kind.is_served_by(self.kind):
            self.kind, self.kernel = choice.kind, choice.kind.make()
        self.max_work = _MOST_PASSES * choice.kind.sweep_work() * ROUGH_ACCURACY / self.accuracy
        pose_hessian(self.kernel, *held, names, view.scales[columns], view.norms[columns])
        if not self.kernel.is_built:
            self.kernel.renew_at(self.rows.weights[None])
        return True


class Start(NamedTuple):
    """Where a surrogate is centred, its gradient there, and the unit of each block's violation."""

    x: Floats
    gradient: Floats
    units: Floats


class Part:
    """The `blocks` of a view, which are all the blocks of `term`.

    `product` multiplies their variables by the part's Hessian, if that is not the view's own.
    """

    def __init__(
        self,
        hessian: OwnHessian,
        view: BlockDesign,
        blocks: Indices,
        term: SeparableTerm,
        start: Start,
        product: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._hessian, self._view, self._blocks, self._product = hessian, view, blocks, product
        self._penalty, self._all = term.kernel.convex_part(), term.layout.all_blocks
        self._descent = CoordinateDescent(self._penalty, hessian.kernel)
        self._start, self._point, self._proposal = start, start.x, start.x
        self._step = np.zeros(len(start.x))
        self._change = np.zeros((term.layout.width, view.design.n_rows))
        self._solutions: list[Floats] = []

    def propose(self, plan: Plan, slopes: Floats) -> Floats:
        """Return the change in the predictions from a new proposal, then two numbers.

        They are the change in the surrogate's linear term and penalty, and the curvature that this
        part's Hessian gives the way from the extrapolated point to the proposal. `slopes` holds the
        change in the loss's slopes from the centre to that point, in all parts' blocks.
        """
        point, rows, gradient = self._advance(plan.size), self._hessian.rows, self._start.gradient
        if plan.number > len(self._solutions):
            self._solutions.append(point)
        lead, lead_change = plan.push * self._step, plan.push * self._change
        # The extrapolated point may be out of bounds, so the descent starts from the point itself.
        if plan.push and self._product is not None:
            gradient = gradient - plan.damping * self._product(lead)
        elif plan.push:
            slopes = slopes - plan.damping * rows.hessian_product(lead_change)
        if slopes.any():
            gradient = gradient + self._view.correlate(self._blocks, slopes)
        self._proposal = self._descend(gradient, plan)

        self._step = self._proposal - point
        self._change = self._view.combine(self._blocks, self._step)
        rise = self._penalty.change(self._all, point, self._proposal)
        if self._product is None:
            beyond = self._change - lead_change
            curvature = float(np.vdot(beyond, rows.hessian_product(beyond)))
        else:
            curvature = float((self._step - lead) @ self._product(self._step - lead))
        return np.append(self._change, [rise + self._start.gradient @ self._step, curvature])

    def finish(self, size: float) -> Floats:
        """Take the last step, and return the variables at each alpha, as rows."""
        return np.array([*self._solutions, self._advance(size)])

    def _advance(self, size: float) -> Floats:
        self._point = self._proposal if size == 1 else self._point + size * self._step
        return self._point

    def _descend(self, gradient: Floats, plan: Plan) -> Floats:
        penalty, point, units = self._penalty, self._point, self._start.units
        penalty.alpha = plan.alpha
        if (
            not (worst := (penalty.violations(self._all, point, gradient) / units).max())
            > plan.goal
        ):
            return point
        # To divide all other terms by the damping is to multiply the Hessian by it.
        penalty.alpha, gradient = plan.alpha / plan.damping, gradient / plan.damping
        goal = max(self._hessian.accuracy * worst, ROUGH_ACCURACY * plan.goal) / plan.damping
        point = self._descent.minimise(point, gradient, units, goal, self._hessian.max_work)
        penalty.alpha = plan.alpha
        return point
