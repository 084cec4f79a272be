"""Step S.4: the strongly convex models of F that the selected blocks minimise."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from sklearn_hyflexa.algorithm.blockwise import BlockwiseSolver, CoupledSolver
from sklearn_hyflexa.algorithm.joint import JointSolver
from sklearn_hyflexa.algorithm.problem import Problem
from sklearn_hyflexa.algorithm.solver import Solver
from sklearn_hyflexa.algorithm.tau import AdaptiveTau, FixedTau
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.strategy import Strategy, resolve
from sklearn_hyflexa.subproblems.base import BlockAccuracy
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from sklearn_hyflexa.algorithm.method import Method

# The paper's experiments find this greediness best.
_BLOCKWISE_GREEDINESS = 0.1


class Surrogate(Strategy):
    """Base class of the surrogates."""

    _auto_sampling: ClassVar[str]
    #: Whether problems gain from going through the loop together.
    _batches: ClassVar[bool] = False

    def _solver(self, problem: Problem, method: Method, share: float) -> Solver:
        """Return the state of one fit, in which each block has a chance `share` of being drawn."""
        raise NotImplementedError


class Joint(Surrogate):
    """Solve the support and the best newcomers together, on a second-order model of F.

    This is the fast default. It is a descent method with a greedy rule; the paper's theorem
    covers the block-by-block surrogates.
    """

    _auto_sampling = "full"
    _batches = True

    def _solver(self, problem: Problem, method: Method, share: float) -> Solver:
        return JointSolver(problem, method.greediness, method.tol, method.max_iter)


class _Blockwise(Surrogate):
    _auto_sampling = "nonoverlapping"

    def __init__(self, tau: float | None = None) -> None:
        self.tau = tau

    def _respond(self, problem: Problem, blocks: Indices, taus: Floats, accuracy: float) -> Floats:
        """Return each block's best response (the paper's x hat)."""
        raise NotImplementedError

    def _bound(self, tau: float, curvature: float) -> float:
        return tau + curvature

    def _solver(self, problem: Problem, method: Method, share: float) -> Solver:
        tau = AdaptiveTau(problem) if self.tau is None else FixedTau(self._tau())
        kind = BlockwiseSolver if problem.term.is_separable else CoupledSolver
        sigma = _BLOCKWISE_GREEDINESS if method.greediness is None else method.greediness
        return kind(problem, self, tau, sigma, share)

    def _tau(self) -> float:
        return check_number("tau", self.tau)


class Linear(_Blockwise):
    """The prox-linear surrogate: F's tangent in each block, plus ``tau / 2 * |x_i - x_i^k|^2``.

    Parameters
    ----------
    tau : float, default=None
        The proximal weight, which must be positive. None adapts it as the fit goes.
    """

    def _respond(self, problem: Problem, blocks: Indices, taus: Floats, accuracy: float) -> Floats:
        return problem.respond(blocks, taus)[0]

    def _bound(self, tau: float, curvature: float) -> float:
        return tau

    def _tau(self) -> float:
        return check_number("tau", self.tau, ends="()")


class Newton(_Blockwise):
    """F's second-order model in each block, plus ``tau / 2 * |x_i - x_i^k|^2``.

    Parameters
    ----------
    tau : float, default=None
        The proximal weight. None adapts it as the fit goes.
    """

    def _respond(self, problem: Problem, blocks: Indices, taus: Floats, accuracy: float) -> Floats:
        return problem.best_responses(
            blocks, taus, BlockAccuracy(is_exact=False, accuracy=accuracy)
        )


class Exact(_Blockwise):
    """F itself in each block, with the others held still, plus ``tau / 2 * |x_i - x_i^k|^2``.

    Parameters
    ----------
    tau : float, default=None
        The proximal weight. None adapts it as the fit goes.
    """

    def _respond(self, problem: Problem, blocks: Indices, taus: Floats, accuracy: float) -> Floats:
        return problem.best_responses(blocks, taus, BlockAccuracy(is_exact=True, accuracy=accuracy))


_BY_NAME: dict[str, type[Surrogate]] = {
    "joint": Joint,
    "linear": Linear,
    "newton": Newton,
    "exact": Exact,
}


def resolve_surrogate(option: Any) -> Surrogate:
    """Return the surrogate that an estimator's `surrogate` option asks for."""
    surrogate = resolve("surrogate", option, Surrogate, _BY_NAME)
    if isinstance(surrogate, _Blockwise) and surrogate.tau is not None:
        surrogate._tau()
    return surrogate
