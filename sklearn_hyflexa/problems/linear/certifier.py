"""Measures a linear model's optimality: at its x, and at the points that its solver went on to.

It finds their dual points, reads the gradient there on every block that screening cannot rule out,
and hands those to `duality_gaps`. A problem without a gap gets its stationarity instead.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple
from weakref import proxy

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.algorithm.problem import Measure
from sklearn_hyflexa.algorithm.selection import union
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import EPSILON, ROUNDING
from sklearn_hyflexa.problems.linear.certificate import duality_gaps, trivial_gaps
from sklearn_hyflexa.problems.linear.free_blocks import Duals, FreeBlocks
from sklearn_hyflexa.subproblems.base import Points
from sklearn_hyflexa.subproblems.interior_point import single_point
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from sklearn_hyflexa.problems.linear.problem import LinearProblem

# A penalty whose slope is below this share of the steepest gradient, and whose curvature is below
# the second share of the loss's, is lost in rounding, and counts as none.
_NEGLIGIBLE_SLOPE, _NEGLIGIBLE_CURVATURE = 1e-10, 1e-13
# A dual point from the interior-point method resolves slopes down to this share of its own length.
_FINEST_SLOPE = 1e-13
# Rounding errors above this share of the null loss earn a warning, not an excuse.
_HIGHEST_FLOOR = 1e-8
# The share of `tol` that solvers aim at; and after a miss, how much lower, down to a limit.
_FIRST_MARGIN, _TIGHTENING, _LEAST_MARGIN = 0.9, 0.3, 1e-4
_TINY_MARGIN = 0.02  # more digits cost a tiny problem nothing
# A fit stalls if its gap does not halve, and its objective gains less than this share of the gap.
_STALL = 1e-3
# The gradients outside a working set are sifted if they are more numbers than the first, in pieces
# of that many and this many more for each variable.
_FEW_NUMBERS, _NUMBERS_PER_VARIABLE = 20_000, 3


class Certified(NamedTuple):
    """A solver's points, of which the first `n_solved` meet the tolerance."""

    points: Points
    objectives: Floats
    errors: Floats
    n_solved: int


class Certifier:
    """The certificates of one problem, whose loss at the origin has this total `curvature`."""

    def __init__(self, problem: LinearProblem, curvature: float) -> None:
        # A cycle of references would keep X and the Hessian until the next garbage collection.
        self._problem: LinearProblem = proxy(problem)
        self._layout = problem.layout
        self._null_loss = abs(problem.smooth_value) / max(curvature, 1.0)
        self._curvature = curvature
        self._free: FreeBlocks | None = None
        self._duals: tuple[Points, Duals] | None = None
        self._last: Measure | None = None
        self.is_free = np.zeros(problem.layout.n_blocks, bool)
        self.margin = _TINY_MARGIN if problem.is_small else _FIRST_MARGIN
        #: The last certificate's run, if it had one.
        self.certified: Certified | None = None

    @property
    def needs_states(self) -> bool:
        """Whether a run's certificate may read more of the rows than their first derivatives."""
        has_quick_bound = self._problem.predictions.loss._chi_squared_factor is not None
        return self._free is not None or (self._problem.has_gap and not has_quick_bound)

    def find_free_blocks(self, term: Term) -> None:
        """Find the blocks that are as good as unpenalised in this term."""
        problem = self._problem
        if not problem.has_gap:
            return
        slopes = _NEGLIGIBLE_SLOPE * problem.steepness * np.sqrt(problem.curvatures)
        blocks = term.free_blocks(slopes, _NEGLIGIBLE_CURVATURE * problem.curvatures)
        if self._free is not None or len(blocks):
            self._free = self._as_free(blocks)
            self.is_free[:] = False
            self.is_free[blocks] = True

    def _as_free(self, blocks: Indices) -> FreeBlocks | None:
        if self._free is not None and np.array_equal(blocks, self._free.blocks):
            return self._free
        problem = self._problem
        return FreeBlocks(problem.view, problem.predictions, blocks) if len(blocks) else None

    def forget_run(self) -> None:
        """Free the last run's predictions and dual points."""
        self.certified = self._duals = None

    def last_dual_point(self) -> Floats:
        """Return the dual point whose scan would best serve the next certificate."""
        problem = self._problem
        if problem.points is None or (self._free is None and len(problem.points.alphas) == 1):
            return problem.predictions.state.first
        slopes: Floats = self._duals_of(problem.points).slopes[-1]
        return slopes

    def estimate(self, blocks: Indices, tol: float = 0.0) -> Measure:
        """Return the gap on these blocks; if some are free, about the least that it can be.

        A gap within `tol` needs no floor, and gets none.
        """
        problem = self._problem
        if self._solver_dual() is not None:
            return Measure(0.0, abs(problem.objective), 0.0)
        point, unbalanced = problem.points, 0.0
        if point is None or self._free is not None or point.x.shape != (1, self._layout.size):
            point = self._own_point(problem.refresh(blocks)[0])
        if self._free is not None:
            is_free, curvatures = self.is_free[point.blocks], problem.curvatures[point.blocks]
            lengths = problem.respond(point.blocks, curvatures)[1]
            unbalanced = float((curvatures * lengths**2)[is_free].max(initial=0)) / 2
            slopes = problem.term.subgradient(point.blocks, point.x[0])
            np.copyto(point.gradients, -slopes, where=self._layout.repeat(point.blocks, is_free))
        gaps = duality_gaps(problem.predictions, problem.term, point, point.first, 0.0).gaps
        measure = Measure(float(gaps[0]) + unbalanced, abs(problem.objective), 0.0)
        return measure if measure.meets(tol) else measure._replace(floor=self._floors(point)[0])

    def foresee(self, error: float) -> Measure:
        """Return a solver's own relative error as an estimate, with the least of floors."""
        scale = abs(self._problem.objective)
        return Measure(error * scale, scale, ROUNDING * (self._null_loss + scale))

    def measure(self, tol: float) -> Measure:
        """Measure x over all blocks, and note in `certified` how far the run is good."""
        measure, last = self._measure(tol), self._last
        self._last = measure
        is_slow = last is not None and abs(last.scale - measure.scale) < _STALL * measure.error
        if last is not None and is_slow and 2 * measure.error > last.error:
            self._problem.solvers.note_stall()
        return measure

    def _measure(self, tol: float) -> Measure:
        problem, run, self.certified = self._problem, self._problem.points, None
        is_plain = self._free is None and self._solver_dual() is None
        if run is None or (is_plain and len(run.alphas) == 1):
            blocks = self._layout.all_blocks
            measure = self.estimate(blocks, tol) if problem.has_gap else problem.estimate(blocks)
            if self._free is None:
                return measure
            if not (tol == np.inf or measure.meets(tol)):
                gaps = trivial_gaps(problem.predictions, np.array([problem.objective]))
                return measure._replace(error=gaps[0])
            run = self._own_point(self._layout.support(problem.x))
        duals = self._duals_of(run)
        points = self._complete(run, duals)
        if problem.has_gap:
            aim = 0.0 if tol == np.inf else tol
            objectives, errors = duality_gaps(
                problem.predictions, problem.term, points, duals.slopes, aim
            )
            errors = np.fmin(
                errors + duals.allowances, trivial_gaps(problem.predictions, objectives)
            )
            scales = np.abs(objectives)
            needs_floors = not (errors <= tol * scales).all()
            floors = self._floors(points) if needs_floors else np.zeros(len(errors))
        else:
            objectives, errors, scales, floors = self._stationarities(points)
        is_good = (errors <= np.maximum(tol * scales, floors)) & np.isfinite(objectives)
        count = len(errors) if is_good.all() else int(is_good.argmin())
        self.certified = Certified(run, objectives, errors, count)
        if count < len(errors) and run is problem.points:
            self._learn_from_miss(points, run, count)
        return Measure(float(errors[0]), float(scales[0]), float(floors[0]))

    def _own_point(self, blocks: Indices) -> Points:
        problem, variables = self._problem, self._layout.variables(blocks)
        x, gradient = problem.x[variables], problem.gradient[variables]
        return single_point(blocks, problem.term.alpha, x, gradient, problem.predictions.state)

    def _solver_dual(self) -> Floats | None:
        """Return the dual point that the solver gave with x, if it did."""
        dual = self._problem.solvers.interior_point.dual
        return dual[1] if dual is not None and dual[0] is self._problem.points else None

    def _duals_of(self, points: Points) -> Duals:
        if self._duals is not None and self._duals[0] is points:
            return self._duals[1]
        problem, slopes, free = self._problem, points.first, self._free
        allowances = np.zeros(len(points.alphas))
        if (dual := self._solver_dual()) is not None:
            slopes, view, curvatures = dual[None], problem.view, problem.curvatures
            length = np.vdot(dual, dual * problem.predictions.inverse_weights) ** 0.5
            weakest = _FINEST_SLOPE * length * np.sqrt(view.block_norms())
            free = self._as_free(problem.term.free_blocks(weakest, _FINEST_SLOPE**2 * curvatures))
            columns = np.repeat(self._layout.columns(points.blocks), self._layout.width)
            allowances += 2 * EPSILON * length * (np.abs(points.x) @ view.norms[columns] ** 0.5)
        if free is None:
            duals = Duals(slopes, allowances)
        else:
            x = self._spread(points, points.x, free.blocks)
            held = self._held_by_bounds(free, slopes, x)
            duals = free.duals(problem.term, points, slopes, x, held)
            np.maximum(duals.allowances, allowances, out=duals.allowances)
        self._duals = points, duals
        return duals

    def _held_by_bounds(self, free: FreeBlocks, slopes: Floats, x: Floats) -> NDArray[np.bool_]:
        """Mark the free variables whose gradient a bound takes, by the penalty's own rule."""
        problem, box = self._problem, self._problem.term.box
        if box is None:
            return np.zeros(x.shape, bool)
        gradients = problem.view.correlate(free.blocks, slopes)
        curvatures = self._layout.repeat(free.blocks, problem.curvatures[free.blocks])
        bounds = np.where(gradients < 0, box.upper[free.variables], box.lower[free.variables])
        reaches = np.minimum(np.abs(gradients) / curvatures, np.abs(x))
        held: NDArray[np.bool_] = (np.abs(bounds - x) <= reaches) & (gradients != 0)
        return held

    def _complete(self, points: Points, duals: Duals) -> Points:
        """Return the points with each block that may violate its condition at their dual points."""
        problem, layout, free = self._problem, self._layout, duals.free
        is_outside = np.ones(layout.n_blocks, bool)
        is_outside[points.blocks] = False
        outside = is_outside.nonzero()[0]
        suspects = problem.gradients.suspects(
            problem.term, problem.x, outside, duals.slopes, points.alphas
        )
        if free is not None and duals.gradients is not None:
            blocks = union(layout.n_blocks, points.blocks, suspects, free.blocks)
            gradients = problem.view.correlate(blocks, duals.slopes)
            places = layout.variables(blocks).searchsorted(free.variables)
            is_held = np.isnan(duals.gradients)
            gradients[:, places] = np.where(is_held, gradients[:, places], duals.gradients)
        elif duals.slopes is not points.first:
            blocks = union(layout.n_blocks, points.blocks, suspects)
            gradients = problem.view.correlate(blocks, duals.slopes)
        else:
            blocks, gradients = points.blocks, points.gradients
            suspects, outer = self._violators(suspects, duals.slopes, points.alphas)
            if len(suspects):
                blocks = union(layout.n_blocks, points.blocks, suspects)
                gradients = self._spread(points, points.gradients, blocks)
                places = layout.variables(blocks).searchsorted(layout.variables(suspects))
                gradients[:, places] = outer
        if len(points.alphas) > 1:  # a path predicts from the latest gradient
            problem.gradients.adopt(blocks, gradients[-1], is_current=False)
        x = points.x if blocks is points.blocks else self._spread(points, points.x, blocks)
        return points._replace(blocks=blocks, x=x, gradients=gradients)

    def _violators(self, blocks: Indices, slopes: Floats, alphas: Floats) -> tuple[Indices, Floats]:
        """Return those of these blocks at zero that may move at some alpha, and their gradients."""
        problem, layout = self._problem, self._layout
        is_symmetric = problem.term.is_separable and problem.term.box is None and alphas[-1] > 0
        n_numbers = len(alphas) * len(blocks) * layout.size // layout.n_blocks
        if not is_symmetric or n_numbers < _FEW_NUMBERS:
            return blocks, problem.view.correlate(blocks, slopes) if len(blocks) else np.empty(0)
        term, kept, gradients = problem.term.at(1.0), [], []
        piece = _FEW_NUMBERS + _NUMBERS_PER_VARIABLE * layout.size
        for part in np.array_split(blocks, min(n_numbers // piece + 1, len(blocks))):
            own = problem.view.correlate(part, slopes)
            problem.gradients.adopt(part, own[-1], is_current=False)
            worst = np.zeros(own.shape[1])
            for gradient, alpha in zip(own, alphas, strict=True):
                np.maximum(worst, np.abs(gradient) / alpha, out=worst)
            excess = term.violations(part, np.zeros(len(worst)), worst, problem.curvatures[part])
            kept.append(part[may_move := ~(excess < 0)])
            gradients.append(own[:, layout.repeat(part, may_move)])
        return np.concatenate(kept), np.hstack(gradients)

    def _spread(self, points: Points, values: Floats, blocks: Indices) -> Floats:
        """Return values of the points' variables for those of other blocks; zero for new ones."""
        old, new = self._layout.variables(points.blocks), self._layout.variables(blocks)
        places = new.searchsorted(old)
        is_shared = new.take(places, mode="clip") == old
        spread = np.zeros((len(values), len(new)))
        spread[:, places[is_shared]] = values if is_shared.all() else values[:, is_shared]
        return spread

    def _floors(self, points: Points) -> Floats:
        """Return the gaps that the rounding of z, and of the loss, can account for."""
        problem, z = self._problem, points.z[0]
        curvatures = problem.curvatures[points.blocks] * ~self.is_free[points.blocks]
        extents = np.abs(points.x) @ self._layout.repeat(points.blocks, np.sqrt(curvatures))
        squares = np.vdot(z, z * problem.predictions.weights)
        noise = (self._curvature * squares + 2 * self._null_loss) ** 0.5
        values = np.abs(points.values)
        rounding = ROUNDING * noise * (values**0.5 + extents)
        floors: Floats = ROUNDING * (self._null_loss + values)
        floors += np.minimum(rounding, _HIGHEST_FLOOR * self._null_loss)
        return floors

    def _stationarities(self, points: Points) -> Floats:
        """Return the objectives and the three parts of the measures, as rows."""
        problem, rows = self._problem, []
        for alpha, value, x, gradient in zip(
            points.alphas, points.values, points.x, points.gradients, strict=True
        ):
            term = problem.term.at(alpha)
            measure = problem.stationarity(term, points.blocks, x, gradient)
            rows.append([value + term.value(points.blocks, x), *measure])
        return np.array(rows).T

    def _learn_from_miss(self, points: Points, run: Points, row: int) -> None:
        """If the working set was right, the solver was too hopeful, and must aim lower."""
        is_outside = np.ones(len(points.blocks), bool)
        is_outside[points.blocks.searchsorted(run.blocks)] = False
        term, curvatures = self._problem.term.at(points.alphas[row]), self._problem.curvatures
        arrays = points.x[row], points.gradients[row], curvatures[points.blocks]
        is_last = row == len(run.alphas) - 1  # the solver may have run out of time there
        if (
            not (is_last and row)
            and not (term.violations(points.blocks, *arrays)[is_outside] > 0).any()
        ):
            self.margin = max(_TIGHTENING * self.margin, _LEAST_MARGIN)
            if self.margin < _TINY_MARGIN:
                self._problem.solvers.proximal_newton.refine()
