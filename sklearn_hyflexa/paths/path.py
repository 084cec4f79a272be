"""One fold's path: it poses the next alpha, says how far to look ahead, and collects solutions."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.batch import Member
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Outcome
from sklearn_hyflexa.algorithm.selection import intake
from sklearn_hyflexa.paths.result import Figures, PathFit, Stretch
from sklearn_hyflexa.problems.linear.model import PosedProblem, shares_of
from sklearn_hyflexa.typing import Floats, Indices

# The first run has this many alphas, and each success doubles that. The dual points of a longer
# run than the second are too far from the scanned ones for screening.
_FIRST_RUN, _LONGEST_RUN = 12, 34


class Path:
    """Follows falling `alphas`, in runs, from the point that it is posed at.

    The first alpha of a run is a member of the batch. The others ride along on its working set,
    and those that the certificate finds wanting begin the next run.
    """

    def __init__(
        self,
        posed: PosedProblem,
        method: Method,
        alphas: Floats,
        test_weights: Floats | None,
        max_features: int | None,
        ends_only: bool,
    ) -> None:
        self._posed, self._problem, self._method = posed, posed.problem, method
        self._alphas, self._max_features = alphas, max_features
        self._ends_only, self._length = ends_only, _FIRST_RUN
        predictions = posed.problem.predictions
        if test_weights is not None:
            predictions.held_out = predictions.loss._held_out(
                predictions.targets, predictions.weights, shares_of(test_weights, 0)
            )
        self._stretches: list[Stretch] = []
        self._figures: list[Figures] = []
        self._warnings: list[str] = []
        # The latest gradient, its alpha, and its derivative in alpha.
        self._scan: tuple[Floats, float] | None = None
        self._drift: Floats | float = 0.0
        self.shared, self.n_alphas, self.n_done = posed.shared, len(alphas), 0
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
        shape = self._problem.layout.width, self._problem.layout.n_columns
        return PathFit(self._alphas, self._stretches, self._figures, shape, self._warnings)

    def _plan(self, alphas: Floats) -> tuple[Floats, Floats]:
        """Return as many later alphas as one intake of newcomers allows, and the gradient there."""
        problem, layout = self._problem, self._problem.layout
        if self._scan is None:
            problem.gradients.read(layout.all_blocks)
        gradient, scanned_at = self._scan or (problem.gradient, 0.0)
        support = layout.support(problem.x)
        room = intake(len(support), problem.least_intake())
        length = min(problem.longest_run(), int(np.count_nonzero(alphas)) or 1)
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
            z, intercepts, held_out = points.z[:count], points.intercepts[:count], points.held_out
            gaps = errors[:count] if problem.has_gap else np.full(count, np.nan)
            objectives = objectives[:count]
        else:
            variables, state = problem.x.nonzero()[0], problem.predictions.state
            x, z, intercepts = problem.x[None, variables], state.z[None], state.intercept[None]
            gaps, objectives = np.array([[outcome.gap], [outcome.objective]])
            held_out = None
        if held_out is None:
            test_loss = problem.predictions.held_out
            held_out = np.full(count, np.nan) if test_loss is None else test_loss(z)
        n_iters = np.ones(count, np.intp)
        n_iters[0] = outcome.n_iter
        self._keep(variables, x, intercepts, Figures(gaps, objectives, n_iters, held_out))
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

    def _keep(self, variables: Indices, x: Floats, intercepts: Floats, figures: Figures) -> None:
        layout, count = self._problem.layout, len(x)
        is_used = x.any(axis=0)
        positions, outputs = np.divmod(variables[is_used], layout.width)
        x = x[:, is_used]
        if self._max_features is not None:
            sizes = np.array([len(np.unique(positions[row != 0])) for row in x])
            count = int(np.append(sizes > self._max_features, True).argmax())
        if count:
            columns = positions if layout.order is None else layout.order[positions]
            rows = slice(count - 1 if self._ends_only else 0, count)
            coefs = x[rows] * self._posed.units(columns)
            intercepts = intercepts[rows] + self._problem.predictions.origin
            if self._ends_only:
                self._stretches.clear()
            self._stretches.append(
                Stretch(outputs, columns, coefs, intercepts, self.shared.means[columns])
            )
            self._figures.append(Figures._make(part[:count] for part in figures))
        self.n_done += count
        if count < len(x):
            self.stop()


class _RunMember(Member):
    """The first alpha of a run, whose successor is the first of the next."""

    def __init__(self, path: Path, method: Method) -> None:
        super().__init__(path._problem, method)
        self._path = path

    def successor(self) -> Member | None:
        self._path.collect(self.monitor.outcome(has_history=False))
        return self._path.next_member()
