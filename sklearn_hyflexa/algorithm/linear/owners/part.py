"""One rank's part in the rounds of `rounds.py`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.forms.base import Form
from sklearn_hyflexa.algorithm.linear.hessian import Hessian
from sklearn_hyflexa.algorithm.linear.predictions import SquaredPredictions
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.descent import Descent
from sklearn_hyflexa.kernels.model import Model
from sklearn_hyflexa.losses import Squared
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats

# The other ranks are about to change a part's problem, so it is solved only roughly: until its
# violation has fallen by this factor, or for the work of this many passes over its Hessian.
_ACCURACY, _MOST_PASSES = 0.1, 30
_VISIT_COST = 100  # the work of a pass for each variable, beside reading its Hessian


class Rows(NamedTuple):
    """How each row weighs in a rank's Hessian, and what the intercept does."""

    weights: Floats
    has_intercept: bool
    moves_intercept: bool


class Plan(NamedTuple):
    """What rank 0 made of the last proposals, and how to make the next."""

    size: float  # of the step to take towards the last proposal
    push: float  # how far to look ahead, as a share of that step
    damping: float  # the factor on each rank's own Hessian


class Metric:
    """The Hessian of a rank's own columns. It keeps its working copy for as long as `rows` hold."""

    def __init__(self, design: LocalDesign, norms: Floats, rows: Rows, layout: Layout) -> None:
        zeros = np.zeros((layout.width, design.n_rows))
        predictions = SquaredPredictions(Squared(), zeros, rows.weights, fit_intercept=False)
        predictions.has_intercept = rows.has_intercept
        predictions.moves_intercept = rows.moves_intercept
        self.rows, self.view = rows, View(design, layout, predictions, norms)
        self._hessian = Hessian(self.view)
        self._hessian.reach(_ACCURACY)

    def use(self, layout: Layout) -> bool:
        """Turn to the blocks of `layout`, and say whether their Hessian fits in memory."""
        self.view.layout = layout
        return self._hessian.form(layout.all_blocks) is not None

    def form(self) -> Form:
        """Return the Hessian for one descent."""
        form = self._hessian.form(self.view.layout.all_blocks)
        assert form is not None
        return form

    def bend(self, change: Floats) -> Floats:
        """Return the change in the loss's slopes from this change in the predictions."""
        predictions = self.view.predictions
        return predictions.bend_with_intercept(predictions.curvature, change)


class Part:
    """Some blocks of the joint surrogate, which has this `gradient` at `x`.

    A point's image is the change in the predictions as these blocks go there from x.
    """

    def __init__(
        self, metric: Metric, term: SeparableTerm, x: Floats, gradient: Floats, yardsticks: Floats
    ) -> None:
        self.metric, self._blocks, self._alpha = metric, term.layout.all_blocks, term.alpha
        self._penalty = term.kernel.convex_part()
        self._gradient, self._yardsticks = gradient, yardsticks
        self._point = self._proposal = x
        self._change = np.zeros((term.layout.width, metric.view.design.n_rows))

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
        point, view = self.advance(plan.size), self.metric.view
        lead = plan.push * self._change  # from the point to the one ahead
        # The point ahead may be out of bounds, so the descent starts from the point itself.
        slopes = slopes - plan.damping * self.metric.bend(lead)
        gradient = self._gradient + view.correlate(self._blocks, slopes)
        self._proposal = self._descend(gradient, plan.damping)

        step = self._proposal - point
        self._change = view.combine(self._blocks, step)
        rise = self._gradient @ step + self._penalty.change(self._blocks, point, self._proposal)
        beyond = self._change - lead
        return np.append(self._change, [rise, np.vdot(beyond, self.metric.bend(beyond))])

    def _descend(self, gradient: Floats, damping: float) -> Floats:
        penalty, blocks, point = self._penalty, self._blocks, self._point
        violations = penalty.violations(blocks, point, gradient) / self._yardsticks
        if not (worst := violations.max()) > 0:
            return point
        # To divide all other terms by the damping is to multiply the Hessian by it.
        form, penalty.alpha = self.metric.form(), self._alpha / damping
        model = Model(penalty, blocks, form.curvature, point, gradient / damping, self._yardsticks)
        max_work = _MOST_PASSES * (form.size + _VISIT_COST * len(point))
        Descent(model, form.factor).solve(_ACCURACY * worst / damping, max_work)
        penalty.alpha = self._alpha
        return model.point()
