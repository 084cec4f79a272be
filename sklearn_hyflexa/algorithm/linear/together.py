"""Solves a linear model's joint surrogate."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from sklearn_hyflexa.algorithm.accelerated import accelerate
from sklearn_hyflexa.algorithm.linear.forms.base import Form
from sklearn_hyflexa.algorithm.linear.hessian import Hessian
from sklearn_hyflexa.algorithm.linear.owners.rounds import solve_in_rounds
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.algorithm.problem import Move, Problem
from sklearn_hyflexa.kernels.descent import Descent
from sklearn_hyflexa.kernels.model import Model
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# One call of the kernel reads at most this many entries, a fraction of a second's worth, so that
# Ctrl-C is heard.
_MOST_WORK = 1.5e9
# Lest its goal be out of reach, it also ends after this many sweeps, and this much work for each
# pair of variables.
_MOST_SWEEPS, _MOST_WORK_PER_PAIR = 1000, 1e5
# With this many rows for each column, an iteration's passes over X dwarf its descent. That then
# goes this much beyond its goal, for at most this share of a pass.
_TALL, _SPARE_GAIN, _SPARE_SHARE = 20, 1e-4, 0.3
_REMEMBERED = 0.9  # the share of earlier descents' work that still counts towards a Gram matrix


def most_work(form: Form) -> float:
    """Return the work after which a descent on this form gives up."""
    n_variables = form.curvature.n_columns * form.curvature.n_outputs
    return min(_MOST_WORK, _MOST_WORK_PER_PAIR * n_variables**2 + _MOST_SWEEPS * form.size)


class _Solve(NamedTuple):
    """A move, its curvature in the surrogate, and the point and gradient that it started from."""

    move: Move
    bend: float
    variables: Indices
    x: Floats
    gradient: Floats


class Together:
    """Uses the compiled sweeps while the working set fits in memory, else products with X alone."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.hessian = Hessian(view)
        self._last: _Solve | None = None
        self._trusts_concavity = True
        self._work = 0.0  # that a Gram matrix is expected to save

    @property
    def is_exact(self) -> bool:
        """Whether the surrogate is F itself, up to rounding."""
        return self._view.predictions.is_quadratic and not self.hessian.is_sampled

    def solve(
        self, problem: Problem, blocks: Indices, yardsticks: Floats, start: float, goal: float
    ) -> Move:
        """Return the move of these blocks; see `Problem.solve_jointly`."""
        term, view = problem.term, self._view
        self._learn_from_last(problem)
        if not (
            isinstance(term, SeparableTerm) and (form := self.hessian.form(blocks, self._work))
        ):
            move = solve_in_rounds(problem, view, blocks, yardsticks, goal / start)
            return move or self._solve_in_place(problem, blocks, goal / start)

        variables = view.layout.variables(blocks)
        x, gradient = problem.x[variables], problem.gradient[variables]
        if not self._trusts_concavity:
            term, gradient = term.linearise(blocks, x, gradient)
        model = Model(term.kernel, blocks, form.curvature, x, gradient, yardsticks)
        # Once sweeps have cost as much as a better form would, it is built.
        if not self._descend(model, form, goal) and form.price < inf:
            point, form = model.point(), self.hessian.form(blocks) or form
            model = Model(term.kernel, blocks, form.curvature, x, gradient, yardsticks)
            model.jump(point)
            self._descend(model, form, goal)
        move = Move(blocks, model.point())
        self._last = _Solve(move, model.bend(), variables, x, problem.gradient[variables])
        self._trusts_concavity = False
        return move

    def _learn_from_last(self, problem: Problem) -> None:
        last, order = self._last, self._view.layout.order
        if last is None or self.is_exact or (whole := self.hessian.correctable) is None:
            return
        problem.refresh(last.move.blocks)
        step = problem.x[last.variables] - last.x
        change = problem.gradient[last.variables] - last.gradient
        columns = last.variables if order is None else order[last.variables]
        whole.correct(columns[step != 0], step[step != 0], change[step != 0])

    def _descend(self, model: Model, form: Form, goal: float) -> bool:
        descent = Descent(model, form.factor)
        is_done = descent.solve(goal, min(most_work(form), form.price))
        is_tall = self._view.design.n_rows > _TALL * form.curvature.n_columns
        if is_done and is_tall and form.factor is not None:
            spare = _SPARE_SHARE * self._view.design.n_rows * form.curvature.n_columns
            descent.solve(_SPARE_GAIN * goal, descent.work + spare)
        if self._view.predictions.is_quadratic:  # then a Gram matrix serves the later descents too
            self._work = _REMEMBERED * self._work + descent.work
        else:
            self._work = descent.work
        return is_done

    def _solve_in_place(self, problem: Problem, blocks: Indices, reduction: float) -> Move:
        view = self._view

        def product(values: Floats) -> Floats:
            return view.correlate(blocks, view.bend(blocks, values, view.predictions.curvature))

        variables, curvatures = view.layout.variables(blocks), problem.curvatures[blocks]
        x, gradient = problem.x[variables], problem.gradient[variables]
        return accelerate(problem.term, blocks, x, gradient, curvatures, product, reduction)

    def audit(self, move: Move, bend: float) -> None:
        """Compare the true curvature along a move with what the surrogate took it to be."""
        if self._last is not None and self._last.move is move:
            self.hessian.audit(self._last.bend, bend)

    def learn(self, size: float) -> None:
        """Take note of a step. After a full one, the concave part is linearised at every visit."""
        self._trusts_concavity = size == 1
