"""A dense matrix of int8, uint8 or bool: dense.pyx's tiling, with loops that widen each byte."""

include "dense.pyx"


cdef extern from "integers.h" nogil:
    const ArrayOps* hyflexa_integer_ops(int is_signed, int portable)


cdef class IntegerColumnMajor(ColumnMajor):
    def __init__(self, array, Team team, bint portable=False):
        ColumnMajor.__init__(self, array, team)
        self.storage.ops = hyflexa_integer_ops(array.dtype.kind == "i", portable)

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        widen(self, column, rows, values)


cdef class IntegerRowMajor(RowMajor):
    def __init__(self, array, Team team, bint portable=False):
        RowMajor.__init__(self, array, team)
        self.storage.ops = hyflexa_integer_ops(array.dtype.kind == "i", portable)

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        widen(self, column, rows, values)


cdef void widen(Dense matrix, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(matrix.n_rows):
        rows[i], values[i] = i, 0
        matrix.storage.ops.axpy(
            1, entry(&matrix.storage, i, column), matrix.means[column], values + i, 1
        )
