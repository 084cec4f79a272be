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
