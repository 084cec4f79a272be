# The stored entries of a compressed matrix, in either precision and either width of index.

from libc.stdint cimport int32_t, int64_t


# The compiler moves the two flags out of the loops, which makes a copy for each pair of types.
cdef struct Entries:
    const void* values
    const void* rows
    bint single, narrow


cdef inline double value(const Entries entries, Py_ssize_t at) noexcept nogil:
    return (<float*>entries.values)[at] if entries.single else (<double*>entries.values)[at]


cdef inline Py_ssize_t row(const Entries entries, Py_ssize_t at) noexcept nogil:
    return (<int32_t*>entries.rows)[at] if entries.narrow else (<int64_t*>entries.rows)[at]


cdef inline void scatter(
    const Entries entries, Py_ssize_t at, Py_ssize_t end, double shift, double factor, double* out
) noexcept nogil:
    """out[rows] += factor * (values - shift), for distinct rows.

    Four are read before any is written, since a read waits to learn where earlier writes go.
    """
    cdef Py_ssize_t[4] rows
    cdef double[4] sums
    cdef Py_ssize_t t
    while at + 4 <= end:
        for t in range(4):
            rows[t] = row(entries, at + t)
            sums[t] = out[rows[t]] + factor * (value(entries, at + t) - shift)
        for t in range(4):
            out[rows[t]] = sums[t]
        at += 4
    for at in range(at, end):
        out[row(entries, at)] += factor * (value(entries, at) - shift)
