"""Race every entrant on one problem, spending little time on peers that cannot win."""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace

import numpy as np

from .calibration import Calibration
from .problem import Entrant, Problem
from .timing import Outcome, measure

# A peer's run is killed at DROP_FACTOR times the fastest peer's time. Long runs vary less and cost
# more, so they are killed sooner: at NOISE_FACTOR times that time, plus LONG_SLACK.
DROP_FACTOR, NOISE_FACTOR = 3.0, 1.3
SLACK, LONG_SLACK = 0.1, 1.5  # seconds; a worker's first run also pays for its page faults


@dataclass(frozen=True)
class Heat:
    """One problem, what is known of it, and the conditions it is raced under."""

    problem: Problem
    calibration: Calibration
    cores: int
    limit: float

    def run(self, peers: list[Entrant], ours: list[Entrant]) -> dict[str, Outcome]:
        """Return each entrant's outcome; a peer that was not timed now has its cached one."""
        optimum = self.calibration.optimum
        while True:
            before = np.array(optimum.upper)
            outcomes = self._time_peers(peers)
            outcomes |= {entrant.name: self._time(entrant) for entrant in ours}
            if optimum.excess(before) <= self.problem.accuracy / 10:
                cached = {
                    name: replace(o, cached=True) for name, o in self.calibration.last.items()
                }
                return cached | outcomes
            print("  an entrant lowered the optimum; racing again", file=sys.stderr)

    def _time_peers(self, peers: list[Entrant]) -> dict[str, Outcome]:
        by_name = {peer.name: peer for peer in peers}
        known = self.calibration.last
        untried = [name for name in by_name if name not in known]
        outcomes: dict[str, Outcome] = {}
        for name in self.calibration.contenders(list(by_name)) + untried:
            times = [o.seconds for o in outcomes.values() if o.seconds is not None]
            tol = known.get(name, Outcome()).tol
            outcomes[name] = self._time(by_name[name], tol, min(times, default=None))
            self.calibration.record(name, outcomes[name])
        return outcomes

    def _time(
        self, entrant: Entrant, tol: float | None = None, best: float | None = None
    ) -> Outcome:
        limit = hopeless = self.limit
        if best is not None:
            limit = min(DROP_FACTOR * best + SLACK, NOISE_FACTOR * best + LONG_SLACK)
            hopeless = NOISE_FACTOR * best + SLACK
        outcome = measure(
            entrant,
            self.problem,
            self.calibration.optimum,
            cores=self.cores,
            limit=limit,
            hopeless=hopeless,
            loosest=tol,
        )
        print(f"  {entrant.name:<20}{outcome}", file=sys.stderr)
        return outcome
