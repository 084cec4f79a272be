"""Checks the indices of a compressed matrix, before any unchecked loop reads them."""

from libc.stdint cimport int32_t, int64_t

from .entries cimport Entries, row
from .vector cimport address


cpdef enum Structure:
    CANONICAL
    UNSORTED
    BROKEN


def inspect_structure(indices, const Py_ssize_t[::1] starts, Py_ssize_t length):
    """Check the index arrays of a compressed matrix whose lines have `length` places."""
    cdef Entries entries = Entries(NULL, address(indices), False, indices.itemsize == 4)
    cdef Py_ssize_t line, at, end = starts[starts.shape[0] - 1], falls = 0
    cdef int outside = 0
    with nogil:
        outside = starts[0] != 0
        for line in range(1, starts.shape[0]):
            outside |= starts[line] < starts[line - 1]
        if end > 0 and not outside:
            # Indices may fall only where a new line starts: count all falls, and take those off.
            outside = <size_t>row(entries, 0) >= <size_t>length
            falls = count_falls(entries, end, length, &outside)
            for line in range(1, starts.shape[0] - 1):
                at = starts[line]
                if 0 < at < starts[line + 1]:
                    falls -= row(entries, at) <= row(entries, at - 1)
    return Structure.BROKEN if outside else Structure.UNSORTED if falls else Structure.CANONICAL


cdef Py_ssize_t count_falls(
    Entries entries, Py_ssize_t end, Py_ssize_t length, int* outside
) noexcept nogil:
    cdef const int32_t* narrow = <int32_t*>entries.rows
    cdef const int64_t* wide = <int64_t*>entries.rows
    cdef int32_t last = min(length - 1, 0x7FFFFFFF), stray = 0
    cdef Py_ssize_t at, falls = 0
    if entries.narrow:  # spelt out in 32 bits, which vectorises
        for at in range(1, end):
            stray |= (narrow[at] < 0) | (narrow[at] > last)
            falls += narrow[at] <= narrow[at - 1]
    else:
        for at in range(1, end):
            stray |= <size_t>wide[at] >= <size_t>length
            falls += wide[at] <= wide[at - 1]
    outside[0] |= stray
    return falls
