"""Feeds blocks that have no closed form to the kernel that solves each on its own."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.kernels.responses import Responses
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices

# The kernel reads dense copies of the columns, about this many entries at once.
_BATCH_ENTRIES = 1 << 20


def solve_in_batches(
    kernel: Responses,
    design: Design,
    layout: Layout,
    blocks: Indices,
    x: Floats,
    taus: Floats,
    scales: Floats,
) -> Floats:
    """Return the best responses. `x`, `taus` and `scales` have an entry for each variable."""
    entries = design.n_rows * layout.n_columns // layout.n_blocks
    batch_size = max(_BATCH_ENTRIES // entries, design.team.size)
    targets = []
    for first in range(0, len(blocks), batch_size):
        batch = blocks[first : first + batch_size]
        starts = np.concatenate([[0], np.cumsum(layout.sizes(batch))])
        columns, size = design.extract(layout.columns(batch)), starts[-1]
        columns *= scales[: size : layout.width, None]
        targets.append(kernel.solve(design.team, batch, starts, columns, x[:size], taus))
        x, taus, scales = x[size:], taus[size:], scales[size:]
    return np.concatenate(targets)
