"""Step S.3: keep the most promising blocks."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.typing import Floats, Indices

# A working set grows by this share of the support at once. More would save scans of X, but most
# would leave again after their curvature was paid for.
_INTAKE_SHARE = 0.5
# Work on sqrt(this * n_columns) columns costs a small part of a scan of X. Tall data afford more,
# since their curvature comes from a sample of the rows.
_INTAKE_BALANCE = 7
_TALL_ROWS_PER_COLUMN, _TALL_INTAKE = 40, 1000
# But newcomers beyond this share of the rows, and beyond a few, would only fit the noise.
_INTAKE_PER_ROW, _FEW_COLUMNS = 1 / 3, 50
# On a path, this many cost less than the overhead of one more run of alphas.
_PATH_INTAKE = 200
# A group of m columns uses up the room of m ** this, since its columns stay or leave together.
_GROUP_POWER = 0.7
# For each block that violates its condition, one more is let in that nearly does; and besides,
# one for this many places in the intake, and a few.
_PLACES_PER_SPARE, _FEW_SPARES = 6, 10


def greedy(values: Floats, greediness: float) -> NDArray[np.bool_]:
    """Mark the scores that reach `greediness` (sigma) times the largest; for zero, all."""
    if not greediness:
        return np.ones(len(values), bool)
    return (values > 0) & (values >= greediness * float(values.max(initial=0)))


def least_intake_of_columns(n_rows: int, n_columns: int, n_blocks: int, is_path: bool) -> int:
    """Return how many blocks of a linear model may join even an empty working set at once."""
    tall = min(n_rows / _TALL_ROWS_PER_COLUMN, _TALL_INTAKE)
    affordable = max((_INTAKE_BALANCE * n_columns) ** 0.5, tall)
    useful = max(n_rows * _INTAKE_PER_ROW, _FEW_COLUMNS)
    room = max(min(affordable, useful), _PATH_INTAKE * is_path)
    return int(room * (n_blocks / n_columns) ** _GROUP_POWER) + 1


def intake(n_support: int, least: int) -> int:
    """Return the most newcomers that a working set takes at once."""
    return max(least, int(_INTAKE_SHARE * n_support))


def best_newcomers(values: Floats, room: int) -> Indices | slice:
    """Return where the highest scores are, `room` of them at most.

    Blocks that nearly violate their optimality condition come too: some soon will, and each would
    cost an iteration.
    """
    n_violating = int(np.count_nonzero(values > 0))
    count = min(room, 2 * n_violating + room // _PLACES_PER_SPARE + _FEW_SPARES)
    if count >= len(values):
        return slice(None)
    return np.argpartition(values, -count)[-count:]


def union(n_blocks: int, *sets: Indices) -> Indices:
    """Return the blocks in any of these sets, in order."""
    marks = np.zeros(n_blocks, bool)
    for blocks in sets:
        marks[blocks] = True
    return marks.nonzero()[0]
