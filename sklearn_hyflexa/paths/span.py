"""Which alphas a search must try: where its grid starts, and when it has gone far enough.

The Lasso's grid runs down from the alpha at which the first feature enters. That misses the best
model when there is little noise, when a large column enters long before the others, and when a
ridge term, whose scale is the loss's curvature and not its gradient, does most of the shrinking.
"""

from __future__ import annotations

from math import ceil, inf, log
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.paths import FoldWeights
from sklearn_hyflexa.paths.posed import Posed
from sklearn_hyflexa.penalties import L1, Penalty
from sklearn_hyflexa.penalties.base import SeparablePenalty
from sklearn_hyflexa.typing import Floats

# A ridge this many times the curvature leaves a model at 1% of its size; as many times below, 99%.
_RIDGE_MARGIN = 100.0
# From this share of ridge on, the alpha at which a feature enters says little about the rest.
_MOSTLY_RIDGE = 0.99
# A trend is read over this ratio of alphas, and counts if it is this share of what is at stake.
_STRETCH, _MATERIAL = 3.0, 3e-3
# A held-out loss that exceeds the training objective by this multiple of it is overfitting.
_OVERFITTED = 3.0
# Until the held-out loss has risen by the first share, alpha goes to the second of the noise level.
_RISEN, _BELOW_NOISE = 0.1, 0.1
# At these shares of the null loss, classes are separated, y has no noise, and rounding takes over.
_SEPARATED, _NOISELESS, _ROUNDING = 1e-3, 1e-11, 1e-9
# Multiples of the Lasso's first alpha at which a penalty without a dual norm is tried.
_PROBES = 10.0 ** np.arange(8, -4, -1)


class Span(NamedTuple):
    """The first alphas to try, and two levels above which the smallest column has had no chance."""

    alphas: Floats
    ridge_level: float = inf  # the alpha at which the ridge term halves its coefficient
    noise_level: float = inf  # its gradient if it is noise, at a loss of one


def is_mostly_ridge(penalty: Penalty) -> bool:
    """Say whether the ridge term decides where the useful alphas are."""
    return ridge_share(penalty) > _MOSTLY_RIDGE


def default_span(design: Design, posed: Posed, weights: Floats | None, count: int) -> Span:
    """Return `count` falling alphas, from one at which the model is null or nearly so."""
    penalty = posed.model.penalty
    if isinstance(penalty, SeparablePenalty) or type(penalty).dual_norm is not Penalty.dual_norm:
        alphas = posed.grid(design, weights, count, None)
    else:
        alphas = _probe(design, posed, weights, count)
    shares = np.ones(design.n_rows) if weights is None else weights / weights.max()
    shares = shares / shares.sum()
    model, factors = posed.model, _factors(penalty)
    norms = design.prepare(shares, 0 * shares, model.fit_intercept, model.standardize).norms
    if not (norms := norms[norms > 0]).size:
        return Span(alphas)

    curvatures, ridge = _null_curvature(posed, shares) * norms, ridge_share(penalty)
    if ridge > _MOSTLY_RIDGE:
        first = _RIDGE_MARGIN * curvatures.sum() / factors.min()  # the trace bounds the Hessian
        first = first if ridge == 1 else min(first, alphas[0])
        last = curvatures.min() / factors.max() / _RIDGE_MARGIN
        alphas = np.geomspace(first, min(last, first * alphas[-1] / alphas[0]), count)
    noise = np.sqrt(2 * curvatures.min() / np.count_nonzero(shares))
    return Span(
        alphas,
        curvatures.min() / factors.max() / ridge if ridge else inf,
        noise / factors.max() / (1 - ridge) if ridge < 1 else inf,
    )


def is_cut_off(alphas: Floats, losses: Floats, material: float = _MATERIAL) -> bool:
    """Say whether the least of the `losses` is near the last alpha, where they still fall."""
    return _falls(alphas, losses, material) and bool(np.nanargmin(losses) > _stretch_start(alphas))


def is_spent(posed: Posed, losses: Floats, objectives: Floats) -> bool:
    """Say whether a path ends in an exact fit, or far into overfitting."""
    is_overfitted = losses[-1] - objectives[-1] > _OVERFITTED * abs(objectives[-1])
    return bool(is_overfitted) or _is_exact(posed, losses, objectives)


def goes_on(span: Span, posed: Posed, losses: Floats, scores: Floats, objectives: Floats) -> bool:
    """Say whether smaller alphas may do better, given means over the folds at ``span.alphas``."""
    alphas = span.alphas
    if _is_exact(posed, losses, objectives):
        return False
    if is_cut_off(alphas, losses) or is_cut_off(alphas, -scores):
        return True
    # A level stretch may only be the wait for smaller columns, or for correlated ones to part.
    least = float(losses.min())
    has_risen = losses[-1] - least > _RISEN * abs(least)
    noise = span.noise_level * abs(least) ** 0.5 * (1 if has_risen else _BELOW_NOISE)
    may_gain = alphas[-1] > min(span.ridge_level, noise) or _falls(alphas, losses)
    return may_gain and not is_spent(posed, losses, objectives)


def further_alphas(grids: Floats, are_spent: list[bool]) -> Floats:
    """Return as many more alphas for each row of `grids`, to take it down by a factor of ten.

    A spent path, which would be slow to follow, keeps the table's shape by going one step only.
    """
    steps = grids[:, 1] / grids[:, 0]
    count = ceil(log(0.1) / log(steps[np.logical_not(are_spent)].min()) - 1e-9)
    steps = np.where(are_spent, steps ** (1 / count), steps)
    return np.asarray(grids[:, -1:] * steps[:, None] ** np.arange(1, count + 1))


def _is_exact(posed: Posed, losses: Floats, objectives: Floats) -> bool:
    share = _SEPARATED if posed.model.loss.task == "classification" else _ROUNDING
    null = abs(objectives[0])
    return bool(abs(objectives[-1]) <= share * null or abs(losses[-1]) <= _NOISELESS * null)


def _stretch_start(alphas: Floats) -> int:
    """Return the place of the last alpha that is a stretch away from the end, or of the first."""
    low, high = np.minimum(alphas, alphas[-1]), np.maximum(alphas, alphas[-1])
    return max(int(np.count_nonzero(high > _STRETCH * low)) - 1, 0)


def _falls(alphas: Floats, losses: Floats, material: float = _MATERIAL) -> bool:
    """Compare the last stretch's gain with the loss that is left, or that has been explained."""
    first, before, last = (float(losses[place]) for place in (0, _stretch_start(alphas), -1))
    at_stake = min(abs(last), abs(first - last))
    return before - last > material * at_stake + 1e-12 * abs(last)


def _probe(design: Design, posed: Posed, weights: Floats | None, count: int) -> Floats:
    """Return a grid from where the objective first leaves its limit for a large alpha."""
    lasso = posed._replace(model=posed.model._replace(penalty=L1()))
    alphas = lasso.grid(design, weights, count, None)
    objectives = posed.paths(design, [FoldWeights(weights)], alphas[0] * _PROBES)[0].objectives
    gains = objectives[0] - objectives
    n_idle = np.count_nonzero(gains <= gains.max() / _RIDGE_MARGIN)
    return np.asarray(alphas * _PROBES[n_idle - 1])


def ridge_share(penalty: Penalty) -> float:
    """Return the share of a penalty that is its ridge term."""
    return penalty._shares().ridge if isinstance(penalty, SeparablePenalty) else 0.0


def _factors(penalty: Penalty) -> Floats:
    """Return the penalty's weights, without those that leave a block free or out."""
    if not isinstance(penalty, SeparablePenalty) or not np.ndim(penalty.weights):
        return np.ones(1)
    factors = np.asarray(penalty.weights, dtype=np.float64)
    factors = factors[(factors > 0) & (factors < inf)]
    return factors if factors.size else np.ones(1)


def _null_curvature(posed: Posed, shares: Floats) -> float:
    """Return the loss's mean second derivative at a constant prediction."""
    targets = posed.targets if posed.present is None else posed.targets[posed.present]
    loss, z = posed.model.loss, np.zeros(targets.shape)
    if posed.model.fit_intercept:
        z += loss._first_intercept(targets, shares)[:, None]
    value, first, second = loss._kernel(targets, shares)(z)
    # A robust loss may have no curvature there: take that of a parabola of its slope and height.
    squares = (first[:, shares > 0] ** 2 / shares[shares > 0]).sum()
    secant = squares / (2 * value) if value > 0 else 0.0
    return float(max(second.sum() / len(targets), secant)) or 1.0
