"""The scores of a search, and what they say about its grid."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.estimators.tuning.rules import best, mean_scores, resolve_rule
from sklearn_hyflexa.paths.posed import Posed
from sklearn_hyflexa.paths.span import Span, further_alphas, goes_on, is_cut_off, is_spent
from sklearn_hyflexa.typing import Floats

# A gain at the end of a grid that is less than this share of the loss is not worth a warning.
_NOTABLE = 0.02


class Findings(NamedTuple):
    """Tables by candidate, value of relax, alpha and fold. A trial that was not made is NaN."""

    alphas: Floats  # (n_candidates, n_alphas)
    losses: Floats  # held out
    scores: Floats
    objectives: Floats  # on the training rows
    sizes: Floats  # (n_folds,)
    is_stopped: bool = False

    @property
    def weights(self) -> Floats:
        """How much each fold counts: by its size, unless it has no score at all."""
        sizes = np.where(np.isnan(self.scores).all(axis=(0, 1, 2)), 0.0, self.sizes)
        if not sizes.any():
            raise ValueError("scoring gave NaN for every alpha in every fold; try another cv.")
        return np.asarray(sizes / sizes.sum())

    def extend(self, other: Findings) -> Findings:
        """Return these findings, followed by those at further alphas."""
        tables = (np.concatenate(pair, axis=2) for pair in zip(self[1:4], other[1:4], strict=True))
        losses, scores, objectives = tables
        return Findings(
            np.hstack([self.alphas, other.alphas]), losses, scores, objectives, self.sizes
        )

    def choose(self, rule: str) -> tuple[int, int, int]:
        """Return the places of the candidate, the relax and the alpha that `rule` takes."""
        row, place = resolve_rule(rule)(
            self.scores.reshape(-1, *self.scores.shape[2:]), self.weights
        )
        which, step = divmod(row, self.scores.shape[1])
        return which, step, place

    def filled(self, table: Floats) -> Floats:
        """Return a table in which folds that cannot be scored repeat the mean of the others."""
        if self.sizes.all():
            return table
        return np.where(self.sizes > 0, table, mean_scores(table, self.weights)[..., None])

    def further_alphas(self, spans: list[Span], posed: list[Posed]) -> Floats | None:
        """Return each candidate's next alphas, or None if none can gain from more."""
        if self.alphas.shape[1] < 2:
            return None
        weights = self.weights
        losses, scores, objectives = (mean_scores(table, weights) for table in self[1:4])
        curves = zip(losses.min(axis=1), scores.max(axis=1), objectives[:, 0], strict=True)
        are_going, are_spent = [], []
        for which, (loss, score, objective) in enumerate(curves):
            span = spans[which]._replace(alphas=self.alphas[which])
            are_going.append(goes_on(span, posed[which], loss, score, objective))
            are_spent.append(not are_going[-1] and is_spent(posed[which], loss, objective))
        return further_alphas(self.alphas, are_spent) if any(are_going) else None

    def cut_off(self, null_alpha: Callable[[int], float]) -> str | None:
        """Return a warning if the best score is at an end of the grid, and still improving."""
        weights, scores = self.weights, self.scores.reshape(-1, *self.scores.shape[2:])
        row, place = best(scores, weights)
        which = row // self.scores.shape[1]
        alphas, losses = self.alphas[which], -mean_scores(scores[row], weights)
        if place == len(alphas) - 1 and alphas[-1] > 0 and is_cut_off(alphas, losses, _NOTABLE):
            end, remedy = "smallest", "smaller alphas or a smaller eps"
        # A fold's own null alpha differs a little from that of all the rows.
        elif (
            place == 0
            and is_cut_off(alphas[::-1], losses[::-1], _NOTABLE)
            and (alphas[0] < 0.9 * null_alpha(which))
        ):
            end, remedy = "largest", "larger alphas"
        else:
            return None
        return (
            f"The best score is at the {end} alpha of the grid, {alphas[place]:.3g}, and is still "
            f"improving there, so a better model may lie beyond it. Give {remedy}, or leave "
            "alphas a count and eps None for the search to find its own range."
        )
