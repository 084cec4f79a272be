"""What a surrogate does in each step of the loop, for the length of one fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import nan
from typing import NamedTuple

from sklearn_hyflexa.algorithm.problem import Line, Measure
from sklearn_hyflexa.algorithm.scoring import Scores
from sklearn_hyflexa.typing import Indices


class Selection(NamedTuple):
    """How many blocks were selected, and the scores of those among them that may move."""

    n_blocks: int
    movers: Scores


class Solver(ABC):
    """Scores, selects and solves blocks, and knows when a certificate is worth its cost."""

    #: The default cap on iterations.
    max_iter: int
    #: How many certificates in a row may show no progress.
    patience: int
    #: Whether the last step may have left variables just short of zero, or of a bound.
    stops_short: bool = True
    #: The latest relative error on the selected blocks alone, which proves nothing.
    estimated_error: float = nan

    @abstractmethod
    def score(self, drawn: Indices) -> Scores:
        """Step S.3: bound each block's distance from its best response."""

    @abstractmethod
    def select(self, scores: Scores) -> Selection:
        """Step S.3: keep the most promising blocks."""

    @abstractmethod
    def solve(self, selected: Selection) -> Line:
        """Step S.4: return the segment from x to the surrogate's solution."""

    @abstractmethod
    def step(self, line: Line, size: float) -> float:
        """Step S.5: move along the line, or discard the step. Return the size taken."""

    @abstractmethod
    def wants_certificate(self) -> bool:
        """Say whether to measure optimality over all blocks now."""

    def wants_to_polish(self, measure: Measure) -> bool:
        """Say whether to go on, although this certificate meets the tolerance."""
        return False
