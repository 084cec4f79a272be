"""The loss of Cox's proportional hazards model, and the baseline hazard that goes with it."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.kernels.cox import PartialLikelihood
from sklearn_hyflexa.kernels.held_out import HeldOutLoss
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.losses.survival import Timeline
from sklearn_hyflexa.typing import Floats, Indices


class Baseline(NamedTuple):
    """The log cumulative hazard at z = 0, by stratum and then by event time."""

    strata: Indices
    times: Floats
    log_hazards: Floats

    def survival(self, z: Floats, strata: Indices, times: Floats) -> Floats:
        """Return each row's probability of outliving each of the times."""
        logs = np.empty((len(z), len(times)))
        for stratum in np.unique(strata):
            own = slice(*self.strata.searchsorted([stratum, stratum + 1]))
            steps = np.append(-np.inf, self.log_hazards[own])
            logs[strata == stratum] = steps[self.times[own].searchsorted(times, "right")]
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(-np.exp(logs + z[:, None]))


class Cox(CompiledLoss):
    """Minus the log partial likelihood, less its saturated value: half the deviance.

    It belongs to one data set, whose targets are the event indicators. It does not change when all
    of z moves alike, so an intercept has no effect but to centre the surrogates' curvature.
    """

    _couples_rows = True

    def __init__(
        self, timeline: Timeline, sample_weight: Floats | None, is_efron: bool, has_gap: bool = True
    ) -> None:
        self.timeline, self.sample_weight = timeline, sample_weight
        self.is_efron, self.has_gap = is_efron, has_gap
        self._kernels: WeakValueDictionary[int, PartialLikelihood] = WeakValueDictionary()

    @property
    def _has_dual(self) -> bool:
        return self.has_gap

    def saturated_value(self, targets: Floats) -> float:
        """Return what this loss lacks of minus the log partial likelihood over the total weight."""
        kernel, total = self._whole(targets)
        return float(kernel.saturated + np.log(total) * np.average(targets[0], 0, self._weights))

    def baseline(self, targets: Floats, z: Floats) -> Baseline:
        """Return Breslow's estimate of the cumulative hazard, or Efron's, at these predictions."""
        places = self._has_events(targets, self._weights)
        strata, steps = self.timeline.strata[places], self._whole(targets)[0].log_hazards(z)
        parts = np.split(steps, np.flatnonzero(np.diff(strata)) + 1)
        log_hazards = np.concatenate([np.logaddexp.accumulate(part) for part in parts])
        return Baseline(strata, self.timeline.times[places], log_hazards)

    @property
    def _weights(self) -> Floats:
        n_rows = len(self.timeline.exits)
        return np.ones(n_rows) if self.sample_weight is None else self.sample_weight

    def _whole(self, targets: Floats) -> tuple[PartialLikelihood, float]:
        """Return the kernel of all the rows, and their weight."""
        total = float(self._weights.sum())
        return self._kernel(targets, self._weights / total), total

    def _has_events(self, targets: Floats, weights: Floats) -> NDArray[np.bool_]:
        return np.bincount(self.timeline.exits, weights * targets[0]) > 0

    def _kernel(self, targets: Floats, weights: Floats) -> PartialLikelihood:
        counts = np.append(0, np.cumsum(self._has_events(targets, weights)))
        firsts, lasts = counts[self.timeline.entries], counts[self.timeline.exits + 1] - 1
        n_times, is_exposed = counts[-1], (firsts <= lasts) & (weights > 0)
        bins = np.where(is_exposed, 2 * lasts + (targets[0] == 0), 2 * n_times)
        firsts = np.where(is_exposed, firsts, n_times)
        arrivals, departures = (np.bincount(at, None, n_times + 1) for at in (firsts, bins // 2))
        restarts = np.append(True, np.cumsum(arrivals - departures)[:-2] == 0)
        kernel = PartialLikelihood(targets, weights, firsts, bins, restarts, self.is_efron)
        self._kernels[id(weights)] = kernel  # which keeps the weights alive
        return kernel

    def _gaps(self, targets: Floats, weights: Floats, z: Floats, slopes: Floats) -> Floats:
        kernel = self._kernels.get(id(weights)) or self._kernel(targets, weights)
        return kernel.gaps(z, slopes)

    def _held_out(self, targets: Floats, train: Floats, test: Floats) -> HeldOutLoss:
        """Return what the test rows add to the training rows' loss, for each unit of their weight.

        That is the score of Verweij and van Houwelingen. Its risk sets hold the training rows too,
        so that it means something however few the test rows are.
        """
        # Each comes as shares of the sample weights of its rows, of which some may be repeated.
        train, test = (w * (self._weights[w > 0] / w[w > 0]).max() for w in (train, test))
        train, test = train / test.sum(), test / test.sum()
        both, trained = self._kernel(targets, train + test), self._kernel(targets, train)
        return HeldOutLoss(both, np.arange(len(test)), len(test), trained)
