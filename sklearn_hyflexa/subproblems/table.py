"""Which solver a subproblem gets. The first row that fits is taken.

=================================== =================== ===================================
The working set                     Solver              Because
=================================== =================== ===================================
is large, smooth, has only a ridge  L-BFGS              it ends before a Hessian would pay
is small, and has proved hard       interior point      its cost ignores the conditioning
fits in memory, separable penalty   proximal Newton     sweeps on a stored Hessian are cheap
is spread over ranks, separable     rounds on the ranks no column need travel
any other                           FISTA               it needs only products with X
=================================== =================== ===================================

It has proved hard once the other solvers have spent on one alpha what the interior-point method
would, so that neither choice can waste most of the time.

hessians/choice.py has the table that gives proximal Newton its Hessian.
"""

from __future__ import annotations

from functools import partial
from math import inf, nan
from weakref import proxy

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.hessians.choice import Choice, choose_hessian
from sklearn_hyflexa.hessians.kinds import Kind, Shape
from sklearn_hyflexa.subproblems.base import Solution, Subproblem
from sklearn_hyflexa.subproblems.fista import FistaSolver
from sklearn_hyflexa.subproblems.interior_point import InteriorPointSolver, has_barrier, price
from sklearn_hyflexa.subproblems.lbfgs import LbfgsSolver
from sklearn_hyflexa.subproblems.proximal_newton import ProximalNewtonSolver
from sklearn_hyflexa.subproblems.ranks.rounds import RoundsSolver

# The interior-point method's steps hold dense copies, so it is not tried at a higher price.
_HIGHEST_PRICE = 5e9
# Besides its sweeps, an iteration is this much work; and this many stalls count as the whole price.
_ITERATION_WORK, _MOST_STALLS = 3e6, 3
# A step of FISTA is mostly this much Python.
_FISTA_STEP_WORK = 5e5
# An alpha that follows a hard one starts with this share of the price spent.
_HEAD_START = 0.6


class Solvers:
    """The subproblem solvers of one problem."""

    def __init__(self) -> None:
        self.proximal_newton = ProximalNewtonSolver(partial(Solvers._choose_hessian, proxy(self)))
        self.interior_point = InteriorPointSolver()
        self._rounds, self._fista = RoundsSolver(choose_hessian), FistaSolver()
        self._lbfgs = LbfgsSolver()
        self._alpha, self._price = nan, inf
        self._spent = 0.0  # on this alpha, as a share of the price
        self._sweep_share = 0.0  # the same for one of the last solve's sweeps

    @property
    def is_hard(self) -> bool:
        """Whether the last alpha has gone to the interior-point method."""
        return self._spent >= 1

    def solve(self, subproblem: Subproblem) -> Solution:
        """Return the solution from the first solver that suits."""
        if solution := self._lbfgs.solve(subproblem):
            return solution
        self._start(subproblem)
        if subproblem.term.is_separable and not self.is_hard:
            solver = self._rounds if subproblem.held is None else self.proximal_newton
            solution = solver.solve(subproblem)
        if solution is None and self.is_hard:
            return self.interior_point.solve(subproblem)
        if solution is None:
            solution = self._fista.solve(subproblem, may_split=self._price == inf)
            self._spent += self._fista.n_steps * _FISTA_STEP_WORK / self._price
        return solution

    def note_stall(self) -> None:
        """Take note that neither the objective nor its gap has gained between certificates."""
        self._spent += 1 / _MOST_STALLS

    def _start(self, subproblem: Subproblem) -> None:
        view, term, self._price = subproblem.design, subproblem.term, inf
        if term.alpha != self._alpha:
            self._spent = _HEAD_START if self.is_hard else 0.0
            self._alpha, self._sweep_share = term.alpha, 0.0
        if has_barrier(term) and subproblem.has_gap and subproblem.held is not None:
            width = view.layout.width
            self._price = price(view.design.n_rows, len(subproblem.x) // width, width)
        if self._price > _HIGHEST_PRICE:
            self._price, self._spent = inf, 0.0
        self._spent += _ITERATION_WORK / self._price

    def _choose_hessian(
        self,
        shape: Shape,
        design: LocalDesign,
        n_entries: int,
        n_sweeps: float,
        in_use: Kind | None,
    ) -> Choice | None:
        """Charge for the last solve's sweeps, and allow the next the rest of the price."""
        self._spent += n_sweeps * self._sweep_share
        choice = choose_hessian(shape, design, n_entries, n_sweeps, in_use)
        if choice is None or self.is_hard:
            return None
        self._sweep_share = choice.kind.sweep_work() / self._price
        rest = (1 - self._spent) * self._price + _ITERATION_WORK
        return choice._replace(regret=min(choice.regret, rest))
