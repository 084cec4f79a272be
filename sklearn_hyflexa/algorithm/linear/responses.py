"""Each block's best response to the second-order model of a linear model's loss, or to the loss."""

from __future__ import annotations

from sklearn_hyflexa.algorithm.linear.batches import solve_in_batches
from sklearn_hyflexa.algorithm.linear.owners.responses import respond_on_owners
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.algorithm.problem import Apart, Problem
from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.kernels.responses import Responses
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices


def respond_apart(
    problem: Problem, view: View, blocks: Indices, taus: Floats, how: Apart
) -> Floats:
    """Return the variables of the blocks, each block solved with the others held still."""
    layout, predictions = view.layout, view.predictions
    if predictions.is_quadratic and layout.n_blocks == layout.n_columns:
        return problem.respond(blocks, taus + view.norms[layout.columns(blocks)])[0]
    if layout.is_scalar and not how.is_exact:
        seconds = view.design.norms(layout.columns(blocks), predictions.state.second[0])
        return problem.respond(blocks, taus + seconds)[0]

    assert isinstance(problem.term, SeparableTerm)
    if predictions.is_quadratic:  # then the model is exact, and cheaper
        how = how._replace(is_exact=False)
    x = problem.x[layout.variables(blocks)]
    if len(taus) == len(blocks):
        taus = layout.repeat(blocks, taus)
    # A loss written in Python may not survive the journey to other ranks.
    if isinstance(view.design, DistributedDesign) and isinstance(predictions.loss, CompiledLoss):
        return respond_on_owners(view.design, problem.term, predictions, blocks, x, taus, how)
    kernel = Responses(predictions.kernel, problem.term.kernel, *predictions.state, *how)
    return solve_in_batches(kernel, view.design, layout, blocks, x, taus)
