"""Between blocks and their variables: block b has those from starts[b] to starts[b + 1]."""

import numpy as np

from libc.stdint cimport uint64_t

from .block cimport is_zero

cdef enum:
    STRIDE = 16  # variables that are passed over at once if all are zero


def expand(const Py_ssize_t[::1] blocks, const Py_ssize_t[::1] starts):
    """concatenate([arange(starts[b], starts[b + 1]) for b in blocks])"""
    cdef Py_ssize_t i, j, at = 0
    for i in range(blocks.shape[0]):
        at += starts[blocks[i] + 1] - starts[blocks[i]]
    result = np.empty(at, np.intp)
    cdef Py_ssize_t[::1] out = result
    at = 0
    for i in range(blocks.shape[0]):
        for j in range(starts[blocks[i]], starts[blocks[i] + 1]):
            out[at] = j
            at += 1
    return result


def nonzero_blocks(const double[::1] x, const Py_ssize_t[::1] starts):
    """The blocks in which x is not all zero."""
    result = np.empty(starts.shape[0] - 1, np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t block, first, count = 0
    if x.shape[0] == out.shape[0]:
        for first from 0 <= first < out.shape[0] by STRIDE:
            if first + STRIDE > out.shape[0] or has_bits(<const uint64_t*>&x[first]):
                for block in range(first, min(first + STRIDE, out.shape[0])):
                    out[count] = block
                    count += x[block] != 0
    else:
        for block in range(out.shape[0]):
            out[count] = block
            count += not is_zero(&x[starts[block]], starts[block + 1] - starts[block])
    return result[:count].copy()


cdef inline bint has_bits(const uint64_t* words) noexcept:
    cdef uint64_t bits = 0
    cdef Py_ssize_t i
    for i in range(STRIDE):
        bits |= words[i]
    return bits != 0
