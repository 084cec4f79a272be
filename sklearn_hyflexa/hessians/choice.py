"""Which Hessian a working set gets. The first row that fits is taken.

========================== ================= ================================================
The columns                Hessian           Because
========================== ================= ================================================
dense and tall             Gram matrix       a sample of the rows gives it, and nothing is copied
need many sweeps           Gram matrix       it costs less than they would, and allows Newton steps
sparse, or outputs coupled sparse columns    a sweep reads only stored entries
any other                  dense columns     a Gram matrix would be larger, or be little used
========================== ================= ================================================
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.hessians.kinds import (
    DenseColumnsKind,
    DenseGramKind,
    GramKind,
    Kind,
    Shape,
    SparseColumnsKind,
    SparseGramKind,
)

# A Hessian may take this many bytes, or this share of X's if that is more.
_LEAST_BUDGET, _BUDGET_SHARE = 2**30, 0.25
# Coordinate descent keeps the Hessian of each block, which is too much for a wider one.
_WIDEST_BLOCK = 1000
# Sparse columns count as dense if this share of their entries is stored, or they have so few.
_DENSE_SHARE, _FEW_ENTRIES = 0.5, 50_000
# A Gram matrix is built at once if it costs no more than this.
_CHEAP_WORK = 2e6
# Newton steps that each need a new factor pay from this many sweeps an alpha over sparse columns.
_SWEEPS_WITHOUT_NEWTON = 30
# Unless the loss is quadratic, it serves about this many alphas.
_ALPHAS_PER_RENEWAL = 4
# The working set of a tall X changes little, so its Gram matrix serves about this many solves.
_TALL_SOLVES = 3


class Choice(NamedTuple):
    """A kind of Hessian, and the work of sweeps after which a better kind would have paid."""

    kind: Kind
    regret: float = inf


def choose_hessian(
    shape: Shape, design: LocalDesign, all_entries: int, n_sweeps: float, in_use: Kind | None
) -> Choice | None:
    """Return the Hessian for about this many sweeps, or None if none fits in the budget."""
    budget = max(_LEAST_BUDGET, _BUDGET_SHARE * 8 * all_entries)
    if shape.widest_block > _WIDEST_BLOCK or 8 * shape.widest_block * shape.n_lines > budget:
        return None
    is_thin = isinstance(design, SparseDesign) and shape.n_rows * shape.n_columns > max(
        shape.n_entries / _DENSE_SHARE, _FEW_ENTRIES
    )
    gram: GramKind = SparseGramKind(shape) if is_thin else DenseGramKind(shape)
    columns = SparseColumnsKind(shape) if is_thin or shape.width > 1 else DenseColumnsKind(shape)
    sweep_work = columns.sweep_work()
    if gram.n_bytes() > budget or gram.sweep_work() > sweep_work + _CHEAP_WORK / 10:
        return Choice(columns) if columns.n_bytes() <= budget else None
    patience = _SWEEPS_WITHOUT_NEWTON * shape.n_alphas
    is_dearer = is_thin and not shape.keeps_factor and 2 * gram.sweep_work() > sweep_work
    if is_dearer and n_sweeps < patience:
        return Choice(columns, regret=patience * sweep_work)
    is_kept = shape.is_quadratic and isinstance(in_use, DenseGramKind)  # only new lines cost
    n_builds = 1 if shape.is_quadratic else 1 + shape.n_alphas / _ALPHAS_PER_RENEWAL
    n_sweeps *= _TALL_SOLVES if shape.is_tall else 1
    repays = n_builds * gram.price() <= max(n_sweeps * sweep_work, _CHEAP_WORK)
    if repays or columns.n_bytes() > budget or (not is_thin and (shape.is_tall or is_kept)):
        return Choice(gram)
    return Choice(columns, regret=n_builds * gram.price())
