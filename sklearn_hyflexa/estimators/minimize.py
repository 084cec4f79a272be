"""The loop on a caller's own smooth function."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from threadpoolctl import threadpool_limits

from sklearn_hyflexa.algorithm.loop import solve
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Outcome, Progress
from sklearn_hyflexa.algorithm.surrogates import Exact, Newton
from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Map
from sklearn_hyflexa.backends.threads import count_workers
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.progress import Bar, progress_bar
from sklearn_hyflexa.estimators.validation import seed_from
from sklearn_hyflexa.penalties import L1, Penalty, resolve_penalty
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.problems.function.posing import pose_term
from sklearn_hyflexa.problems.function.problem import FunctionProblem
from sklearn_hyflexa.problems.function.responses import BlockSolver, Responder
from sklearn_hyflexa.problems.function.smooth import Smooth
from sklearn_hyflexa.typing import Floats

_CONVERGED, _FELL_SHORT, _INTERRUPTED = 0, 1, 99  # the last is SciPy's own status for it


@document
def minimize(
    fun: Callable[..., Any],
    x0: Any,
    *,
    jac: Callable[..., Any] | bool,
    penalty: str | Penalty | None = None,
    alpha: float = 1.0,
    blocks: Any = None,
    bounds: Any = None,
    block_solver: BlockSolver | None = None,
    args: tuple[Any, ...] = (),
    callback: Callable[[OptimizeResult], Any] | None = None,
    sampling: Any = "auto",
    block_fraction: float = 0.5,
    greediness: float | str = "auto",
    surrogate: Any = "joint",
    step: Any = "line_search",
    tol: float = 1e-4,
    max_iter: int | None = None,
    backend: Any = "joblib",
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> OptimizeResult:
    """Minimise ``fun(x) + alpha * penalty(x)`` within bounds, for a smooth function of yours.

    The result is a stationary point, which is a minimum if the problem is convex. There is no
    duality gap: the fit stops once a proximal gradient step on all of x has shrunk to `tol` times
    the slope at `x0`, or times ``sqrt(2 * curvature * |objective|)`` if that is less. With the
    default surrogate, three iterations in a row must also have gained less than ``tol**2`` of the
    objective. Variables of very different scales need a smaller `tol`, and many more iterations.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number, for an array of the shape of `x0`. It may return
        ``inf`` or NaN outside its domain, and is never called outside the bounds.
    x0 : array-like of any shape
        The start, which is moved inside the bounds.
    jac : callable or True
        ``jac(x, *args)`` returns the gradient of `fun`, in the shape of `x0`. True says that `fun`
        returns the pair (value, gradient).
    penalty : str or Penalty, default=None
        Any penalty of `HyFLEXARegressor`. Its `weights` have one entry a block. "nuclear" needs a
        2-D `x0`.
    alpha : float, default=1.0
        The strength of the penalty, zero or more.
    blocks : int, ndarray or list of lists, default=None
        The size of runs of consecutive entries, in C order; an array of labels that broadcasts to
        the shape of `x0`; or lists of indices into ``x0.ravel()``. They are also the groups of a
        group penalty. None reads x as a linear model's `coef_`: each index of its last axis is a
        block, unless the penalty has `groups` of them.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Each is None, a number, or an array that broadcasts to the shape of `x0`.
    block_solver : callable, default=None
        ``block_solver(x, block, tau)`` returns the entries ``x.flat[block]`` that minimise `fun`,
        or a convex model with its gradient, plus the penalty and ``tau / 2`` times their squared
        change, within the bounds. It needs ``surrogate="exact"`` and a separable penalty.
    args : tuple, default=()
        Further arguments of `fun` and `jac`.
    callback : callable, default=None
        Called after each iteration with an ``OptimizeResult`` that has `x`, `fun` and `nit`. It
        ends the fit by raising ``StopIteration``.
    $solver_options

    Returns
    -------
    OptimizeResult
        `x`; `fun`, with the penalty; `jac`, without it; `success`, `status` (0 if converged, 1 if
        not, 99 if the callback stopped it) and `message`; `nit`; `nfev` and `njev`, the calls in
        the leading process; `stationarity`; and `history`, as in an estimator.

    Notes
    -----
    The "joint" surrogate is a limited-memory BFGS model. "newton" takes each block's Hessian from
    differences of `jac`, and "exact" descends on `fun` in each block, or calls `block_solver`.
    These two share their blocks between threads, which your functions must then allow, and between
    MPI ranks. "joint" and "linear" have only your function's work to share: `n_jobs`, if given, is
    the number of BLAS threads that it runs on, and ``backend="mpi"`` is refused.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hyflexa import minimize
    >>> c = np.array([3, -4, 0.5])
    >>> result = minimize(
    ...     lambda x: (x - c) @ (x - c) / 2, np.zeros(3), jac=lambda x: x - c, penalty="l1"
    ... )
    >>> result.x.round(3).tolist()
    [2.0, -3.0, 0.0]
    """
    runner = runner_for(backend)
    with runner.together():
        method = Method.from_options(
            sampling=sampling,
            block_fraction=block_fraction,
            greediness=greediness,
            surrogate=surrogate,
            step=step,
            tol=tol,
            max_iter=max_iter,
            seed=seed_from(random_state),
        )
        start = _check_start(x0)
        term = pose_term(*_check_penalty(penalty, alpha), start.shape, blocks, bounds)
        smooth = Smooth(*_bind(fun, jac, args), term.layout, start.shape)
        _check_hooks(block_solver, callback, method, term)
        shares_blocks = isinstance(method.surrogate, Newton | Exact) and term.is_separable
        if runner.is_collective and not shares_blocks:
            raise ValueError(
                'backend="mpi" shares out block solves, which minimize has only with '
                'surrogate="exact" or "newton" and a separable penalty.'
            )
        runner.require_same(x0=start, penalty=penalty, alpha=alpha, blocks=blocks, box=term.box)
        x = smooth.flatten(start)
        if term.box is not None:
            x = np.clip(x, *term.box)
        responder = Responder(smooth, term, block_solver)

        with progress_bar("minimize", verbose, runner) as bar:

            def run(respond_to: Map) -> OptimizeResult:
                problem = FunctionProblem(smooth, term, x, respond_to)
                outcome = solve(problem, method, _observer(problem, bar, callback))
                return _result(problem, outcome, method.tol)

            if shares_blocks:
                return runner.run_map(responder, run, n_jobs)
            with _blas_threads(n_jobs):
                return run(lambda requests: list(map(responder, requests)))


def _check_start(x0: Any) -> Floats:
    try:
        start = np.asarray(x0)
    except ValueError as error:
        raise ValueError("x0 must be an array of real numbers, with rows of one length.") from error
    if start.dtype.kind not in "biuf" or not start.size or not np.isfinite(start).all():
        raise ValueError("x0 must be an array of real, finite numbers, and not empty.")
    return start.astype(np.float64)


def _check_penalty(penalty: Any, alpha: Any) -> tuple[Penalty, float]:
    strength = check_number("alpha", alpha)
    if penalty is not None:
        return resolve_penalty(penalty), strength
    if strength not in (0, 1):
        raise ValueError(f"alpha={alpha!r} needs a penalty to be the strength of.")
    return L1(), 0.0


def _bind(
    fun: Any, jac: Any, args: Any
) -> tuple[Callable[[Floats], Any], Callable[[Floats], Any] | None]:
    """Return `fun` and `jac` as functions of x alone; None for a `jac` that is part of `fun`."""
    if not callable(fun):
        raise ValueError(f"fun must be callable; got {fun!r}.")
    if not (jac is True or callable(jac)):
        raise ValueError(f"jac must be callable, or True if fun returns it too; got {jac!r}.")
    extras = args if isinstance(args, tuple) else (args,)
    return (lambda x: fun(x, *extras)), None if jac is True else (lambda x: jac(x, *extras))


def _check_hooks(block_solver: Any, callback: Any, method: Method, term: Term) -> None:
    for name, hook in (("block_solver", block_solver), ("callback", callback)):
        if not (hook is None or callable(hook)):
            raise ValueError(f"{name} must be None or callable; got {hook!r}.")
    if block_solver is not None and not isinstance(method.surrogate, Exact):
        raise ValueError('block_solver solves the "exact" surrogate; pass surrogate="exact" too.')
    if block_solver is not None and not term.is_separable:
        raise ValueError(
            "block_solver needs a separable penalty. With any other, a point that is optimal in "
            "each block need not be optimal."
        )


def _blas_threads(n_jobs: int | None) -> Any:
    return nullcontext() if n_jobs is None else threadpool_limits(count_workers(n_jobs), "blas")


def _observer(
    problem: FunctionProblem, bar: Bar | None, callback: Callable[[OptimizeResult], Any] | None
) -> Callable[[Progress], bool]:
    def observe(progress: Progress) -> bool:
        if bar is not None:
            bar.show_fit(0, progress)
        if callback is not None:
            x = problem.smooth.unflatten(problem.x)
            try:
                callback(OptimizeResult(x=x, fun=progress.objective, nit=progress.iteration))
            except StopIteration:
                return True
        return False

    return observe


def _result(problem: FunctionProblem, outcome: Outcome, tol: float) -> OptimizeResult:
    if outcome.warning is not None:
        status, message = _FELL_SHORT, outcome.warning
    elif not problem.measure(tol).meets(tol):
        status, message = _INTERRUPTED, "The callback raised StopIteration."
    else:
        status, message = _CONVERGED, "The point is stationary, to within tol."
    smooth = problem.smooth
    return OptimizeResult(
        x=smooth.unflatten(problem.x),
        fun=outcome.objective,
        jac=smooth.unflatten(problem.gradient),
        success=status == _CONVERGED,
        status=status,
        message=message,
        nit=outcome.n_iter,
        nfev=smooth.n_values,
        njev=smooth.n_gradients,
        stationarity=outcome.stationarity,
        history=outcome.history,
    )
