from libc.stdint cimport int32_t

from .team cimport Team


cdef enum:
    TASK_ENTRIES = 1 << 16  # enough work to hide the cost of claiming a task


# A product with some columns. Vectors and results are the rows of contiguous arrays.
cdef struct Product:
    const Py_ssize_t* columns
    Py_ssize_t n_columns
    const double* vectors
    Py_ssize_t n_vectors
    double* out


# out[j] = (row_factors * A[rows, columns[j]] * factors[j]), for rising rows, in lines `stride`
# bytes apart.
cdef struct Packing:
    const Py_ssize_t* columns
    const double* factors
    Py_ssize_t n_columns
    const Py_ssize_t* rows
    const double* row_factors
    Py_ssize_t n_rows
    char* out
    Py_ssize_t stride
    bint single


cdef class Matrix:
    cdef readonly Team team
    cdef readonly Py_ssize_t n_rows, n_columns
    cdef const double[::1] means

    cdef int correlate_into(self, Product product) except -1 nogil
    cdef int combine_into(self, Product product) except -1 nogil
    cdef void pack_into(self, Packing packing) noexcept nogil
    cdef Py_ssize_t count(self, Py_ssize_t column) noexcept nogil
    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil
