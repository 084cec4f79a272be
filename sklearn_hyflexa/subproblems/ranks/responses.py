"""The paper's surrogates, where they have no closed form: each block is solved on its rank."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.kernels.responses import Responses
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.losses.predictions import Predictions, State
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.subproblems.base import BlockAccuracy
from sklearn_hyflexa.subproblems.best_responses import solve_in_batches
from sklearn_hyflexa.subproblems.ranks.blocks import STRADDLING, OwnedBlocks
from sklearn_hyflexa.typing import Floats, Indices


class _Request(NamedTuple):
    blocks: OwnedBlocks
    x: Floats
    taus: Floats
    scales: Floats
    loss: Loss
    targets: Floats
    weights: Floats
    state: State
    how: BlockAccuracy

    def solve(self, design: Design, owner: int, first: int) -> Floats:
        """Return the responses of one owner's blocks, in a design that starts at column `first`."""
        chosen = self.blocks.owners == owner
        if not (chosen.any() and design.n_columns):
            return np.empty(0)
        term = self.blocks.term(chosen, self.blocks.columns(chosen) - first)
        loss = self.loss._kernel(self.targets, self.weights)
        variables = self.blocks.variables(chosen)
        kernel = Responses(loss, term.kernel, *self.state[:4], *self.how)
        arrays = self.x[variables], self.taus[variables], self.scales[variables]
        return solve_in_batches(kernel, design, term.layout, term.layout.all_blocks, *arrays)


def respond_on_owners(
    design: DistributedDesign,
    term: SeparableTerm,
    predictions: Predictions,
    blocks: Indices,
    x: Floats,
    taus: Floats,
    scales: Floats,
    how: BlockAccuracy,
) -> Floats:
    """Return what `solve_in_batches` would. Only a group that straddles ranks goes to rank 0."""
    owned = OwnedBlocks(term, blocks, design.edges)
    loss = predictions.loss, predictions.targets, predictions.weights, predictions.state
    request = _Request(owned, x, taus, scales, *loss, how)
    answers = design.collectives.gather(_respond, request)
    answers.append((STRADDLING, request.solve(design, STRADDLING, 0)))
    return owned.join(answers)


def _respond(share: Share, request: _Request) -> tuple[int, Floats]:
    return share.first, request.solve(share.design, share.first, share.first)
