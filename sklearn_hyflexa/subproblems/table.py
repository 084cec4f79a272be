"""Which solver a subproblem gets. The first row that fits is taken.

=================================== =================== ===================================
The working set                     Solver              Because
=================================== =================== ===================================
fits in memory, separable penalty   proximal Newton     sweeps on a stored Hessian are cheap
is spread over ranks, separable     rounds on the ranks no column need travel
any other                           FISTA               it needs only products with X
=================================== =================== ===================================

hessians/choice.py has the table that gives proximal Newton its Hessian.
"""

from __future__ import annotations

from sklearn_hyflexa.hessians.choice import choose_hessian
from sklearn_hyflexa.subproblems.base import Solution, Subproblem
from sklearn_hyflexa.subproblems.fista import FistaSolver
from sklearn_hyflexa.subproblems.proximal_newton import ProximalNewtonSolver
from sklearn_hyflexa.subproblems.ranks.rounds import RoundsSolver


class Solvers:
    """The subproblem solvers of one problem."""

    def __init__(self) -> None:
        self.proximal_newton = ProximalNewtonSolver(choose_hessian)
        self._rounds, self._fista = RoundsSolver(choose_hessian), FistaSolver()

    def solve(self, subproblem: Subproblem) -> Solution:
        """Return the solution from the first solver that suits."""
        solution = None
        if subproblem.term.is_separable:
            solver = self._rounds if subproblem.held is None else self.proximal_newton
            solution = solver.solve(subproblem)
        return solution or self._fista.solve(subproblem)
