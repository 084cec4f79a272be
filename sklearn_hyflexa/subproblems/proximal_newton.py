"""Proximal Newton steps on a stored Hessian, each solved by coordinate descent.

kernels/proximal_newton.pyx has the method. This hands it a working set, and the Hessian that
table.py chooses.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.hessians.choice import Choice
from sklearn_hyflexa.hessians.kinds import GramKind, Kind, Shape
from sklearn_hyflexa.kernels.hessian import Hessian
from sklearn_hyflexa.kernels.proximal_newton import ProximalNewton
from sklearn_hyflexa.kernels.restricted import Restricted
from sklearn_hyflexa.kernels.run import Run
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.precision import NOISE
from sklearn_hyflexa.subproblems.base import Move, Points, Solution, Subproblem, SubproblemSolver
from sklearn_hyflexa.typing import Floats, Indices

# One call of the kernel does at most this much work, a fraction of a second's worth, so that
# Ctrl-C is heard.
_MOST_WORK = 2.5e9
# Lest its goal be out of reach, it also ends after this many sweeps an alpha, and this much work
# for each pair of variables.
_MOST_SWEEPS, _MOST_WORK_PER_PAIR = 1000, 2e4
_LEAST_SWEEPS = 5  # that an alpha is expected to take
# Where the penalty is a small part of the objective, a gap of `tol` allows a large violation. So
# that is kept below `tol` over this: the second if sweeps alone achieve it, and the gap is linear.
_STRICTNESS = 0.05, 0.5
_FEW_ENTRIES = 100_000  # whose Hessian costs less in double precision than a second solve does
# A Hessian that misjudges the gain of a solve by more than this share is made more accurate.
_MOST_MISJUDGED = 0.3


#: Takes a working set's shape and design, the entries of all of X, the sweeps that are expected,
#: and the kind in use. None means that no Hessian fits in memory.
ChooseHessian = Callable[[Shape, LocalDesign, int, float, Kind | None], Choice | None]


def pose_hessian(
    hessian: Hessian,
    local: LocalDesign,
    places: Indices,
    names: Indices,
    scales: Floats,
    norms: Floats,
) -> None:
    """Turn a Hessian to the columns at `places`, which have these `scales` and scaled `norms`."""
    lengths = np.sqrt(np.where(norms > 0, norms, 1.0))
    hessian.pose(local.kernel, names, places, scales / lengths, lengths)


class ProximalNewtonSolver(SubproblemSolver):
    """Keeps its Hessian from one working set, and one run of alphas, to the next."""

    def __init__(self, choose: ChooseHessian) -> None:
        self._choose = choose
        self._kernel: ProximalNewton | None = None
        self._kind: Kind | None = None
        self._n_sweeps = 0.0  # that the last solve took for each alpha

    def solve(self, subproblem: Subproblem) -> Solution | None:
        assert subproblem.held is not None
        n_sweeps, n_entries = (
            max(self._n_sweeps, _LEAST_SWEEPS) * len(subproblem.alphas),
            subproblem.design.design.n_entries,
        )
        choice = self._choose(
            _shape(subproblem), subproblem.held[0], n_entries, n_sweeps, self._kind
        )
        if choice is None:
            self._kind = None
            return None
        if not choice.kind.is_served_by(self._kind):
            self._kind, self._hessian = choice.kind, choice.kind.make()
        return self._solve(subproblem, choice)

    def refine(self) -> None:
        """Make the Hessian more accurate."""
        if self._kind is not None:
            self._hessian.improve()

    def _solve(self, subproblem: Subproblem, choice: Choice) -> Solution:
        problem, accuracy, alphas = (
            self._restrict(subproblem),
            subproblem.accuracy,
            subproblem.alphas,
        )
        predictions, x = subproblem.predictions, subproblem.x
        self._kernel = kernel = self._kernel or ProximalNewton(predictions.is_quadratic)
        kind, sweep_work = choice.kind, choice.kind.sweep_work()
        # Where sweeps cost little beside a pass over the rows, a rough solve would save nothing.
        is_cheap = isinstance(kind, GramKind) and kind.shape.is_tall and not kind.is_sampled()
        is_final = accuracy.is_final or (
            predictions.is_quadratic and is_cheap and accuracy.max_steps > 1
        )
        most_work = len(alphas) * (_MOST_WORK_PER_PAIR * len(x) ** 2 + _MOST_SWEEPS * sweep_work)
        has_outsiders = len(subproblem.blocks) < subproblem.design.layout.n_blocks
        change, arrays = kernel.solve(
            Run(problem, len(alphas), has_outsiders, subproblem.needs_states),
            self._hessian,
            x,
            subproblem.gradient,
            predictions.state,
            *_history(subproblem),
            accuracy.tol,
            0.0 if is_final else accuracy.reduction,
            accuracy.max_steps,
            _MOST_WORK,
            min(most_work, choice.regret),
        )
        points = Points(subproblem.blocks, alphas[: len(arrays[0])], *arrays)
        self._n_sweeps = kernel.descent_work / sweep_work / len(points.alphas)

        # An exact surrogate foretells the change without the rounding errors of a difference.
        rise = subproblem.term.change(subproblem.blocks, x, points.x[0])
        actual = float(points.values[0]) - predictions.state.value + rise
        noise = 100 * NOISE * (abs(predictions.state.value) + abs(rise))
        if predictions.is_quadratic and abs(actual - change) > noise - _MOST_MISJUDGED * change:
            change = actual
            self.refine()
        return Solution(Move(subproblem.blocks, points.x[0]), change, points, problem.error)

    def _restrict(self, subproblem: Subproblem) -> Restricted:
        design, held, predictions, term, blocks = subproblem[:5]
        assert held is not None and isinstance(term, SeparableTerm)
        layout, naturals, is_free = design.layout, subproblem.naturals, subproblem.is_free
        columns, variables = layout.columns(blocks), layout.variables(blocks)
        scales, names = design.scales[columns], layout.positions(blocks)
        pose_hessian(self._hessian, *held, names, scales, design.norms[columns])
        # Where nothing ties a block's variables together, only those that move need a Hessian.
        splits = layout.width > 1 and not (predictions.is_quadratic or term.shares.group)
        if splits:
            naturals, is_free = layout.repeat(blocks, naturals), layout.repeat(blocks, is_free)
        is_run = len(subproblem.alphas) > 1
        predictions.kernel.team = held[0].team
        return Restricted(
            held[0].kernel,
            held[1],
            scales,
            predictions.kernel,
            predictions.held_out,
            predictions.intercepts,
            predictions.offset,
            term.kernel.restrict(blocks, variables, splits),
            naturals,
            is_free.view(np.uint8),
            subproblem.has_gap,
            _STRICTNESS[predictions.is_quadratic and not (term.shares.ridge and is_run)],
        )


def _history(subproblem: Subproblem) -> tuple[Floats, Floats | None]:
    """Return the alphas, after those of the trail; and its earlier points on this working set.

    A newcomer's gradient is taken to have been what it is now, which the corrector makes good. The
    squared loss has no corrector, so it starts afresh.
    """
    if (trail := subproblem.trail) is None or subproblem.predictions.is_quadratic:
        return subproblem.alphas, None
    variables = subproblem.design.layout.variables(subproblem.blocks)
    places = variables.searchsorted(trail.variables)
    stays = variables.take(places, mode="clip") == trail.variables
    history, n_earlier = np.zeros((2, 2, len(variables))), len(trail.alphas) - 1
    history[:, 1] = subproblem.gradient
    history[:n_earlier, 0, places[stays]] = trail.x[-2::-1, stays]
    history[:n_earlier, 1, places[stays]] = trail.gradients[-2::-1, stays]
    return np.concatenate([trail.alphas, subproblem.alphas]), history


def _shape(subproblem: Subproblem) -> Shape:
    design, held, predictions, term, blocks, x = subproblem[:6]
    assert held is not None and isinstance(term, SeparableTerm)
    (local, places), layout = held, design.layout
    width, span = (1, layout.width) if predictions.is_quadratic else (layout.width, 1)
    n_lines = len(places) * width
    if width > 1:
        n_lines = min(n_lines, 2 * (int(np.count_nonzero(x)) + len(places)))
    return Shape(
        n_rows=local.n_rows,
        n_columns=len(places),
        n_entries=local.count_entries(places),
        n_lines=n_lines,
        width=width,
        span=span,
        has_intercept=predictions.has_intercept,
        inverse_weights=predictions.inverse_weights if predictions.kernel.couples_outputs else None,
        is_quadratic=predictions.is_quadratic,
        n_alphas=len(subproblem.alphas),
        tol=subproblem.accuracy.tol,
        widest_block=1 if layout.is_scalar else int(layout.sizes(blocks).max()) // span,
        keeps_factor=predictions.is_quadratic and not (term.shares.ridge or term.shares.group),
        is_all_of_few=len(blocks) == layout.n_blocks and design.design.n_entries < _FEW_ENTRIES,
    )
