"""Counts concordant pairs with a Fenwick tree over the ranks of the risk scores."""

import numpy as np


def count_pairs(
    const Py_ssize_t[::1] ranks, const double[::1] changes, const double[::1] events,
    Py_ssize_t n_ranks,
):
    """Return the weight of the concordant pairs, in which a tie is half, and that of all pairs.

    Step k pairs an event of weight ``events[k]`` and rank ``ranks[k]`` with the rows at risk, and
    then adds ``changes[k]`` to the weight at risk of that rank.
    """
    cdef double[::1] tree = np.zeros(n_ranks + 1), by_rank = np.zeros(n_ranks)
    cdef double concordant = 0, pairs = 0, at_risk = 0, lower
    cdef Py_ssize_t step, node
    with nogil:
        for step in range(ranks.shape[0]):
            if events[step]:
                node, lower = ranks[step], by_rank[ranks[step]] / 2
                while node:
                    lower += tree[node]
                    node &= node - 1
                concordant += events[step] * lower
                pairs += events[step] * at_risk
            if changes[step]:
                at_risk += changes[step]
                by_rank[ranks[step]] += changes[step]
                node = ranks[step] + 1
                while node <= n_ranks:
                    tree[node] += changes[step]
                    node += node & -node
    return concordant, pairs
