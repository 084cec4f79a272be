"""Poses a penalty, blocks and bounds on an array of any shape."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from sklearn_hyflexa.penalties import Group, Penalty
from sklearn_hyflexa.penalties.bounds import read_bounds
from sklearn_hyflexa.penalties.coupled import CoupledTerm
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.term import Term


def pose_term(
    penalty: Penalty, alpha: float, shape: tuple[int, ...], blocks: Any, bounds: Any
) -> Term:
    """Return G, for a variable of this shape."""
    layout = _layout(penalty, shape, blocks)
    term = penalty._pose(layout, read_bounds(_sides(bounds, shape, layout), layout))
    term.alpha = alpha
    if isinstance(term, CoupledTerm):
        term.shape = shape
    return term


def _layout(penalty: Penalty, shape: tuple[int, ...], blocks: Any) -> Layout:
    if blocks is None:
        return penalty._layout(shape[-1] if shape else 1, prod(shape[:-1]))
    if isinstance(penalty, Group) and penalty.groups is not None:
        raise ValueError("Give either blocks or the groups of penalty: the groups are the blocks.")
    try:
        if isinstance(blocks, np.ndarray) and len(shape) > 1 and blocks.shape != (prod(shape),):
            blocks = np.broadcast_to(blocks, shape).ravel()
        return Layout.of(blocks, prod(shape), 1)
    except ValueError as error:
        raise ValueError(
            f"blocks must be a size that divides {prod(shape)}, an array of labels that broadcasts "
            f"to the shape {shape}, or lists of flat indices that hold each one once."
        ) from error


def _sides(bounds: Any, shape: tuple[int, ...], layout: Layout) -> Any:
    """Return the lower and the upper bounds, shaped like the layout's coefficients."""
    if bounds is None:
        return None
    # SciPy's form, a list of one pair a variable, would be misread for two variables.
    if isinstance(bounds, list | tuple) and any(isinstance(side, tuple) for side in bounds):
        raise ValueError(
            "bounds must be (lower, upper), with lists or arrays: not a pair a variable."
        )
    try:
        lower, upper = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
        return [
            side if side is None else np.broadcast_to(side, shape or 1).reshape(layout.width, -1)
            for side in (lower, upper)
        ]
    except (TypeError, ValueError) as error:
        raise ValueError(
            "bounds must be a pair (lower, upper), each None, a number, or an array that "
            f"broadcasts to the shape of x0, {shape}."
        ) from error
