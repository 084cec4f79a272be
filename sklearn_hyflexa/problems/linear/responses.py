"""Each block's best response to the second-order model of a linear model's loss, or to the loss."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import Problem
from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.kernels.responses import Responses
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.subproblems.base import BlockAccuracy
from sklearn_hyflexa.subproblems.best_responses import solve_in_batches
from sklearn_hyflexa.subproblems.ranks.responses import respond_on_owners
from sklearn_hyflexa.typing import Floats, Indices


def best_responses(
    problem: Problem,
    view: BlockDesign,
    predictions: Predictions,
    blocks: Indices,
    taus: Floats,
    how: BlockAccuracy,
) -> Floats:
    """Return the variables of the blocks, each block solved with the others held still."""
    layout, columns = view.layout, view.layout.columns(blocks)
    if predictions.is_quadratic and layout.n_blocks == layout.n_columns:
        return problem.respond(blocks, taus + view.norms[columns])[0]
    if layout.is_scalar and not how.is_exact:
        seconds = (
            view.design.norms(columns, predictions.state.second[0]) * view.scales[columns] ** 2
        )
        return problem.respond(blocks, taus + seconds)[0]

    assert isinstance(problem.term, SeparableTerm)
    if predictions.is_quadratic:  # then the model is exact, and cheaper
        how = how._replace(is_exact=False)
    x = problem.x[layout.variables(blocks)]
    if len(taus) == len(blocks):
        taus = layout.repeat(blocks, taus)
    scales = np.repeat(view.scales[columns], layout.width)
    # A loss written in Python may not survive the journey to other ranks.
    if isinstance(view.design, DistributedDesign) and isinstance(predictions.loss, CompiledLoss):
        return respond_on_owners(
            view.design, problem.term, predictions, blocks, x, taus, scales, how
        )
    kernel = Responses(predictions.kernel, problem.term.kernel, *predictions.state[:4], *how)
    return solve_in_batches(kernel, view.design, layout, blocks, x, taus, scales)
