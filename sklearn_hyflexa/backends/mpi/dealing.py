"""Independent tasks on one X, such as a search's folds, each run by the rank that it is dealt to.

If all of X fits in the memory budget, each rank works on a copy and needs no other. Otherwise the
ranks scan their columns for one another, and each gathers the working sets of its own tasks.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sklearn_hyflexa.backends.base import Result
from sklearn_hyflexa.backends.mpi.design import DistributedDesign
from sklearn_hyflexa.backends.mpi.peers import Peers
from sklearn_hyflexa.backends.mpi.share import Share
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.storage import as_matrix, make_design
from sklearn_hyflexa.typing import Indices

#: Takes the design of all of X, some items, and the other ranks; returns a result for each item.
Task: TypeAlias = Callable[[Design, Sequence[int], Peers[Share]], list[Result]]


def deal(
    design: Design, task: Task[Result], n_items: int, listener: Callable[..., Any] | None
) -> dict[int, Result]:
    """Return the results of the items that could be dealt out; the rest are left to the caller.

    None can be if X is not distributed, or if the task cannot be pickled, as with a loss whose
    class is local to a function. The `listener` gets the tasks' reports.
    """
    if n_items < 2 or not isinstance(design, DistributedDesign):
        return {}
    if isinstance(design.collectives, Peers):
        return {}
    try:
        pickled = pickle.dumps(task, protocol=5)
    except Exception:
        return {}
    arguments = pickled, n_items, design.edges, design.budget, design.fits_whole
    hands = design.collectives.deal(listener, _play, *arguments)
    return {item: result for hand in hands for item, result in hand}


def _play(
    share: Share,
    peers: Peers[Share],
    pickled: bytes,
    n_items: int,
    edges: Indices,
    budget: float,
    fits_whole: bool,
) -> list[tuple[int, Any]]:
    if not (items := range(peers.rank, n_items, peers.size)):
        return []
    try:
        task = pickle.loads(pickled)
    except Exception:
        return []
    design: Design
    if fits_whole and share.whole is not None:
        design = make_design(as_matrix(share.whole), share.design.team)
    else:
        design = DistributedDesign(peers, edges, share.design, budget)
        design = design.replicate() if fits_whole else design
    return list(zip(items, task(design, items, peers), strict=True))
