"""All that the loop knows about a problem: minimise F(x) + G(x), with x cut into blocks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import EPSILON, NOISE, ROUNDING
from sklearn_hyflexa.subproblems.base import Accuracy, BlockAccuracy, Move
from sklearn_hyflexa.typing import Floats, Indices

# Fewer newcomers than this would not repay an iteration.
_LEAST_INTAKE = 100


class Measure(NamedTuple):
    """A distance from optimality, which is small enough at ``max(tol * scale, floor)``."""

    error: float
    scale: float
    floor: float

    def meets(self, tol: float) -> bool:
        """Say whether the error is small enough."""
        return self.error <= max(tol * self.scale, self.floor)

    @property
    def relative(self) -> float:
        """The error in the units of `tol`."""
        return self.error / self.scale if self.scale else self.error


class Problem(ABC):
    """A problem, and the point x that the loop has reached on it."""

    term: Term
    x: Floats
    #: Of F. It is exact on the blocks that `refresh` has returned since the last step.
    gradient: Floats
    #: A positive, typical second derivative of F in each block, which sets the block's scale.
    curvatures: Floats
    #: The largest ``|gradient| / sqrt(curvature)`` at a reference point, which sets F's scale.
    steepness: float
    smooth_value: float
    penalty_value: float
    has_gap: bool = False
    #: Whether the next `solve_jointly` goes on to later problems, which await a certificate too.
    looks_ahead: bool = False
    #: Whether iterations cost so little that the joint surrogate may as well finish the job.
    is_tiny: bool = False
    #: Whether it is so small that a working set may as well have every block.
    is_solved_whole: bool = False
    #: Whether most of the work on a working set serves the next iteration, if the set stays.
    reuses_working_set: bool = False
    #: Whether `curvatures` are one guess for all blocks, so a flat valley can pass for the end.
    guesses_scales: bool = False

    @property
    def objective(self) -> float:
        """F + G."""
        return self.smooth_value + self.penalty_value

    @abstractmethod
    def refresh(self, blocks: Indices) -> tuple[Indices, Floats]:
        """Update the gradient on these blocks, and return them with their violations.

        Blocks that rest at zero, and are far from leaving it, may be left out.
        """

    @abstractmethod
    def line(self, move: Move) -> Line:
        """Return the segment from x to the move's target."""

    @abstractmethod
    def solve_jointly(self, blocks: Indices, accuracy: Accuracy) -> Move:
        """Descend on a surrogate of these blocks together."""

    @abstractmethod
    def best_responses(self, blocks: Indices, taus: Floats, how: BlockAccuracy) -> Floats:
        """Return each block's best response, with the others held still."""

    def fine_curvatures(self) -> Floats:
        """Return `curvatures`, or one entry a variable if those of a block may differ in scale.

        In that case `best_responses` may be given one tau a variable too.
        """
        return self.curvatures

    def survey(self, blocks: Indices) -> tuple[Indices, Floats]:
        """Like `refresh`, but blocks at zero that have probably stayed at rest may be left out."""
        return self.refresh(blocks)

    def least_intake(self) -> int:
        """Return how many blocks may join a working set at once, however small it is."""
        return _LEAST_INTAKE

    def owners(self) -> Indices:
        """Return the number of the worker that each block belongs to."""
        return np.zeros(len(self.curvatures), np.intp)

    def respond(self, blocks: Indices, curvatures: Floats) -> tuple[Floats, Floats]:
        """Return the end of a proximal gradient step, and its length in each block."""
        variables = self.term.layout.variables(blocks)
        return self.term.respond(blocks, self.x[variables], self.gradient[variables], curvatures)

    def estimate(self, blocks: Indices) -> Measure:
        """Measure optimality as if all other blocks, which must be zero, had to stay so."""
        blocks, _ = self.refresh(blocks)
        variables = self.term.layout.variables(blocks)
        return self.stationarity(self.term, blocks, self.x[variables], self.gradient[variables])

    def measure(self, tol: float) -> Measure:
        """Measure optimality over all blocks. An error that is well above `tol` may be loose."""
        return self.estimate(self.term.layout.all_blocks)

    def stationarity(self, term: Term, blocks: Indices, x: Floats, gradient: Floats) -> Measure:
        """Measure a point by its longest proximal gradient step, in each block's own scale."""
        weights = curvatures = self.curvatures[blocks]
        floor = ROUNDING * (self.steepness + self.extent(blocks, x))
        if not term.is_separable and len(blocks):
            # All blocks step at the pace of the stiffest, but each is judged on its own scale.
            weights = np.full(len(blocks), curvatures.max())
            floor += EPSILON * float(np.abs(x).max() * weights[0] / curvatures.min() ** 0.5)
        errors = term.respond(blocks, x, gradient, weights)[1] * (weights / np.sqrt(curvatures))
        return Measure(float(errors.max(initial=0)), self.steepness, floor)

    def extent(self, blocks: Indices, x: Floats) -> float:
        """Return the size of these blocks' variables, in the units of `steepness`."""
        return float(np.abs(x) @ self.term.layout.repeat(blocks, np.sqrt(self.curvatures[blocks])))


class Line(ABC):
    """The objective along the segment from x to a move's target."""

    #: The second derivative of F along the segment, or an estimate.
    curvature: float

    def __init__(self, problem: Problem, move: Move) -> None:
        self.problem, self.move = problem, move
        self.variables = problem.term.layout.variables(move.blocks)
        self.start, self.gradient = problem.x[self.variables], problem.gradient[self.variables]
        self.direction = move.target - self.start
        self.slope = float(self.gradient @ self.direction)
        self._rise = problem.term.change(move.blocks, self.start, move.target)
        #: The change in the linear model of F, plus G, at the target: negative along a descent.
        self.descent = self.slope + self._rise
        self._is_noise = bool(move.promise) and -self.descent < NOISE * problem.penalty_value
        if self._is_noise:
            self.descent = -move.promise

    def point(self, size: float) -> Floats:
        """Return the variables after a step of this size."""
        if size == 1:
            return self.move.target
        point: Floats = self.start + size * self.direction
        return point

    def change(self, size: float) -> float:
        """Return the change in the objective from a step of this size."""
        first_order = size * self.descent
        if size != 1 and not self._is_noise:
            point = self.point(size)
            first_order = float(self.gradient @ (point - self.start)) + self._penalty_change(point)
        return first_order + self.remainder(size)

    def take(self, size: float) -> None:
        """Move the problem's point."""
        point = self.point(size)
        self.problem.penalty_value += self._penalty_change(point)
        self.problem.x[self.variables] = point
        self.follow(size)

    def _penalty_change(self, point: Floats) -> float:
        if point is self.move.target:
            return self._rise
        return self.problem.term.change(self.move.blocks, self.start, point)

    @abstractmethod
    def remainder(self, size: float) -> float:
        """Return the change in F from a step of this size, less ``size * slope``."""

    @abstractmethod
    def follow(self, size: float) -> None:
        """Bring the problem's `smooth_value`, and whatever else it keeps, to the new x."""
