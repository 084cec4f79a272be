"""The problems that speed is measured on, in suites. Another seed gives a sibling of each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from .datasets import (
    correlated,
    diabetes,
    factors,
    indicators,
    labelled,
    planted,
    real,
    row_major,
    single_precision,
    sorted_rows,
    textlike,
    uneven,
)
from .problem import Problem, pose


@dataclass(frozen=True)
class Suite:
    """Named workloads: some built from a seed, some from a folder of real data."""

    seeded: dict[str, Callable[[int], Problem]]
    stored: dict[str, Callable[[Path], Problem]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Every workload, in running order."""
        return [*self.seeded, *self.stored]

    def load(self, name: str, seed: int = 0, folder: Path | None = None) -> Problem | None:
        """Build a workload, or return None if it needs real data and there is no folder."""
        if name in self.seeded:
            return self.seeded[name](seed)
        return None if folder is None else self.stored[name](folder)


MAIN = Suite(
    seeded={
        "planted-1pct": lambda s: planted(2_000, 20_000, 0.01, s),
        "planted-5pct": lambda s: planted(2_000, 20_000, 0.05, s),
        "wide-easy": lambda s: pose("lasso", *correlated(1_000, 20_000, 100, s), 0.1),
        "wide-hard": lambda s: pose("lasso", *correlated(1_000, 20_000, 100, s), 0.01),
        "tall": lambda s: pose("lasso", *correlated(100_000, 500, 100, s), 0.001),
        "text": lambda s: pose("lasso", *textlike(50_000, 200_000, 100, s), 0.01),
        "wide-path": lambda s: pose("lasso", *correlated(1_000, 20_000, 100, s), 0.01, path=True),
        "group": lambda s: pose(
            "group", *correlated(1_000, 20_000, 200, s, 10), 0.02, group_size=10
        ),
        "group-path": lambda s: pose(
            "group", *correlated(500, 10_000, 100, s, 10), 0.01, path=True, group_size=10
        ),
        "logistic-wide": lambda s: pose(
            "logistic", *labelled(*correlated(1_000, 20_000, 100, s)), 0.02
        ),
        "logistic-tall": lambda s: pose(
            "logistic", *labelled(*correlated(100_000, 500, 100, s)), 0.005
        ),
        "logistic-text": lambda s: pose(
            "logistic", *labelled(*textlike(50_000, 200_000, 100, s)), 0.01
        ),
    },
    stored={
        "mice": lambda f: pose("lasso", *real(f, "mice"), 0.05),
        "riboflavin-path": lambda f: pose("lasso", *real(f, "riboflavin"), 0.01, path=True),
        "gasoline-path": lambda f: pose("lasso", *real(f, "gasoline"), 0.001, path=True),
        "news20": lambda f: pose("lasso", *real(f, "news20"), 0.01),
        "bardet-path": lambda f: pose("group", *real(f, "bardet"), 0.01, path=True, group_size=5),
        "logistic-leukemia": lambda f: pose("logistic", *labelled(*real(f, "leukemia")), 0.01),
        "logistic-news20": lambda f: pose("logistic", *labelled(*real(f, "news20")), 0.01),
        "logistic-a9a": lambda f: pose("logistic", *labelled(*real(f, "a9a")), 0.001),
    },
)

# Other shapes, storage and conditioning, to check that a gain is not peculiar to the main suite.
GENERAL = Suite(
    seeded={
        "square": lambda s: pose("lasso", *correlated(2_500, 2_500, 250, s), 0.01),
        "very-wide": lambda s: pose("lasso", *correlated(200, 100_000, 20, s), 0.05),
        "c-order-wide": lambda s: pose("lasso", *row_major(*correlated(800, 15_000, 60, s)), 0.05),
        "c-order-logistic-tall": lambda s: pose(
            "logistic", *labelled(*row_major(*correlated(40_000, 200, 40, s))), 0.01
        ),
        "c-order-group": lambda s: pose(
            "group", *row_major(*correlated(800, 8_000, 100, s, 5)), 0.05, group_size=5
        ),
        "float32": lambda s: pose(
            "lasso", *single_precision(*correlated(1_500, 10_000, 80, s)), 0.05
        ),
        "uneven": lambda s: pose("lasso", *uneven(1_000, 8_000, 100, s), 0.02),
        "factors": lambda s: pose("lasso", *factors(800, 8_000, 50, s), 0.02),
        "sorted-by-y": lambda s: pose(
            "logistic", *labelled(*sorted_rows(*correlated(40_000, 200, 40, s))), 0.005
        ),
        "sorted-by-column": lambda s: pose(
            "lasso", *sorted_rows(*correlated(60_000, 300, 60, s), column=0), 0.002
        ),
        "rare-indicators": lambda s: pose("lasso", *indicators(60_000, 300, 100, s), 0.002),
        "csr-text": lambda s: pose("lasso", *row_major(*textlike(15_000, 50_000, 60, s)), 0.02),
        "csr-logistic-text": lambda s: pose(
            "logistic", *labelled(*row_major(*textlike(15_000, 50_000, 60, s))), 0.02
        ),
        "logistic-wide-path": lambda s: pose(
            "logistic", *labelled(*correlated(600, 8_000, 60, s)), 0.01, path=True
        ),
        "logistic-tall-path": lambda s: pose(
            "logistic", *labelled(*correlated(15_000, 200, 40, s)), 0.001, path=True
        ),
        "logistic-text-path": lambda s: pose(
            "logistic", *labelled(*textlike(10_000, 30_000, 60, s)), 0.02, path=True
        ),
        "diabetes": lambda s: pose("lasso", *diabetes(), 0.01),
    }
)

SUITES = {"main": MAIN, "general": GENERAL}
