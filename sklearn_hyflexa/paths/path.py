"""One fold's path: it poses the next alpha, says how far to look ahead, and collects solutions."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sklearn_hyflexa.algorithm.batch import Member
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Outcome
from sklearn_hyflexa.algorithm.selection import intake
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.problems.linear.model import PosedProblem, shares_of
from sklearn_hyflexa.typing import Floats, Indices

# The first run has this many alphas, and each success doubles that. The dual points of a longer
# run than the second are too far from the scanned ones for screening.
_FIRST_RUN, _LONGEST_RUN = 12, 34


class _Run(NamedTuple):
    """Solutions at consecutive alphas: the values of some `variables`, with all others zero."""

    variables: Indices
    x: Floats
    intercepts: Floats
    gaps: Floats
    objectives: Floats
    n_iters: Indices
    held_out: Floats


class PathFit:
    """One row or entry for each alpha. A row of `coefs` is a flattened (outputs, columns) array.

    `held_out` is the mean loss under the test weights, summed over the outputs.
    """

    def __init__(
        self, alphas: Floats, runs: list[_Run], posed: PosedProblem, warnings: list[str]
    ) -> None:
        self._runs, self._layout = runs, posed.problem.layout
        self._means, self._units = posed.means, posed.units
        self._intercepts, self.gaps, self.objectives, self.n_iters, self.held_out = (
            np.concatenate(parts) for parts in list(zip(*runs, strict=True))[2:]
        )
        self.alphas, self.warning = alphas[: len(self.gaps)], None
        if warnings:
            self.warning = f"At {len(warnings)} of {len(self.alphas)} alphas: {warnings[-1]}"

    @cached_property
    def coefs(self) -> Any:
        """The coefficients in the caller's units, as a sparse array."""
        layout, counts, places, values = self._layout, [], [], []
        for run in self._runs:
            outputs, columns = _outputs_and_columns(layout, run.variables)
            own = outputs * layout.n_columns + columns
            order = own.argsort()
            coefs = (run.x * self._units[columns]).take(order, axis=1)
            is_kept = coefs != 0
            counts.append(np.count_nonzero(is_kept, axis=1))
            places.append(np.broadcast_to(own[order], coefs.shape)[is_kept])
            values.append(coefs[is_kept])
        starts = np.append(0, np.cumsum(np.concatenate(counts)))
        parts = np.concatenate(values), np.concatenate(places), starts
        return sparse.csr_array(parts, shape=(len(self.alphas), layout.size))

    @cached_property
    def intercepts(self) -> Floats:
        """The intercepts of the columns as the caller has them."""
        width, shifts = self._layout.width, []
        for run in self._runs:
            outputs, columns = _outputs_and_columns(self._layout, run.variables)
            means = self._means[columns] * self._units[columns]
            shifts.append(run.x @ (means[:, None] * (outputs[:, None] == np.arange(width))))
        intercepts: Floats = self._intercepts - np.concatenate(shifts)
        return intercepts


def _outputs_and_columns(layout: Layout, variables: Indices) -> tuple[Indices, Indices]:
    positions, outputs = np.divmod(variables, layout.width)
    return outputs, positions if layout.order is None else layout.order[positions]


class Path:
    """Follows falling `alphas`, in runs of at most `longest`, from the point that it is posed at.

    The first alpha of a run is a member of the batch. The others ride along on its working set,
    and those that the certificate finds wanting begin the next run.
    """

    def __init__(
        self,
        posed: PosedProblem,
        method: Method,
        alphas: Floats,
        test_weights: Floats | None,
        longest: int,
        max_features: int | None,
    ) -> None:
        self._posed, self._problem, self._method = posed, posed.problem, method
        self._alphas, self._max_features = alphas, max_features
        self._longest, self._length = longest, _FIRST_RUN
        predictions, self._test_loss = posed.problem.predictions, None
        if test_weights is not None:
            self._test_loss = predictions.loss._held_out(
                predictions.targets, predictions.weights, shares_of(test_weights, 0)
            )
        self._runs: list[_Run] = []
        self._warnings: list[str] = []
        # The latest gradient, its alpha, and its derivative in alpha.
        self._scan: tuple[Floats, float] | None = None
        self._drift: Floats | float = 0.0
        self.n_done = 0
        self._problem.expect(alphas)

    def next_member(self) -> Member | None:
        """Pose the next alpha, if there is one."""
        if self.n_done >= len(self._alphas):
            return None
        self._problem.set_alpha(self._alphas[self.n_done])
        if self._method.surrogate._batches:
            self._problem.look_ahead(*self._plan(self._alphas[self.n_done :]))
        return _RunMember(self, self._method)

    def stop(self) -> None:
        """Leave out the alphas that are still to do."""
        self._alphas = self._alphas[: self.n_done]

    def result(self) -> PathFit:
        """Return the solutions so far."""
        if not self._runs:
            empty = np.empty(0)
            self._keep(np.empty(0, np.intp), np.empty((0, 0)), empty, empty, empty, None, None)
        return PathFit(self._alphas, self._runs, self._posed, self._warnings)

    def _plan(self, alphas: Floats) -> tuple[Floats, Floats]:
        """Return as many later alphas as one intake of newcomers allows, and the gradient there."""
        problem, layout = self._problem, self._problem.layout
        if self._scan is None:
            problem.gradients.read(layout.all_blocks)
        gradient, scanned_at = self._scan or (problem.gradient, 0.0)
        support = layout.support(problem.x)
        room = intake(len(support), problem.least_intake())
        length = min(self._longest, int(np.count_nonzero(alphas)) or 1)
        if not problem.is_solved_whole:
            length = min(length, self._length, _LONGEST_RUN)
        while True:
            forecast = gradient + (alphas[length - 1] - scanned_at) * self._drift
            if length == 1 or layout.n_blocks <= room + len(support):
                break
            blocks, violations = problem.violations(layout.all_blocks, alphas[length - 1], forecast)
            violations[blocks.searchsorted(support)] = 0
            if np.count_nonzero(violations > 0) <= room:
                break
            length = 2 * length // 3
        self._planned = length
        return alphas[1:length], forecast

    def collect(self, outcome: Outcome) -> None:
        """Keep the member's solution and those certified after it, and move to the last."""
        problem, certified = self._problem, self._problem.certifier.certified
        count, scanned_at = 1, problem.term.alpha
        self._warnings += [outcome.warning] if outcome.warning else []
        if certified is not None and certified.points is problem.points:
            points, objectives, errors, count = certified
            count, scanned_at = max(count, 1), points.alphas[-1]
            variables, x = problem.layout.variables(points.blocks), points.x[:count]
            z, intercepts = points.z[:count], points.intercepts[:count]
            gaps = errors[:count] if problem.has_gap else np.full(count, np.nan)
            objectives = objectives[:count]
        else:
            variables, state = problem.x.nonzero()[0], problem.predictions.state
            x, z, intercepts = problem.x[None, variables], state.z[None], state.intercept[None]
            gaps, objectives = np.array([[outcome.gap], [outcome.objective]])
        n_iters = np.ones(count, np.intp)
        n_iters[0] = outcome.n_iter
        self._keep(variables, x, gaps, objectives, n_iters, z, intercepts)
        if self._method.surrogate._batches:
            self._learn(scanned_at, count)
        if count > 1:
            problem.arrive_at(points, count - 1)
        problem.certifier.forget_run()

    def _learn(self, scanned_at: float, count: int) -> None:
        """Estimate the gradient's direction, and how long a run can be."""
        gradient = self._problem.gradient.copy()
        if self._scan is not None and abs(step := scanned_at - self._scan[1]) > 1e-3 * scanned_at:
            self._drift = (gradient - self._scan[0]) / step
        self._scan = gradient, scanned_at
        self._problem.is_solved_whole &= count == self._planned
        shrunk = max(count, 2 * self._planned // 3, 1)
        self._length = 2 * count + 2 if count == self._planned else shrunk

    def _keep(
        self,
        variables: Indices,
        x: Floats,
        gaps: Floats,
        objectives: Floats,
        n_iters: Any,
        z: Floats | None,
        intercepts: Floats | None,
    ) -> None:
        layout, predictions = self._problem.layout, self._problem.predictions
        is_used = x.any(axis=0)
        variables, x = variables[is_used], x[:, is_used]
        intercepts = np.empty((0, layout.width)) if intercepts is None else intercepts
        held_out = np.full(len(x), np.nan)
        if self._test_loss is not None and z is not None:
            held_out = self._test_loss(z)
        count = len(x)
        if self._max_features is not None:
            positions = variables // layout.width
            sizes = np.array([len(np.unique(positions[row != 0])) for row in x])
            count = int(np.append(sizes > self._max_features, True).argmax())
        intercepts = intercepts + predictions.origin
        parts: list[Any] = [x, intercepts, gaps, objectives, n_iters, held_out]
        self._runs.append(_Run(variables, *(part[:count] for part in parts)))
        self.n_done += count
        if count < len(x):
            self.stop()


class _RunMember(Member):
    """The first alpha of a run, whose successor is the first of the next."""

    def __init__(self, path: Path, method: Method) -> None:
        super().__init__(path._problem, method)
        self._path = path

    def successor(self) -> Member | None:
        self._path.collect(self.monitor.outcome())
        return self._path.next_member()
