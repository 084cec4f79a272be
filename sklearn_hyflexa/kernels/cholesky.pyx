"""A Cholesky factor that follows its matrix as rows and columns come and go."""

import numpy as np

from blas_integer cimport blas_int
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove
from scipy.linalg.cython_lapack cimport dpotrf

from .vector cimport array_ops

cdef enum:
    SMALL = 32  # up to this order, LAPACK's overhead exceeds its gain


cdef class Cholesky:
    """matrix = upper.T @ upper. The owner names rows by `labels`, and the matrix by `stamp`."""

    cdef int reserve(self, Py_ssize_t capacity) except -1 with gil:
        if capacity > self.capacity:
            capacity = capacity + capacity // 4 | 8  # rows a power of two apart share cache sets
            if not self.size:  # the old room is freed first
                self.upper, self.capacity = np.empty((0, 0)), 0
            upper, labels = np.empty((capacity, capacity)), np.empty(capacity, np.intp)
            if self.size:
                upper[:self.size, :self.size] = self.upper[:self.size, :self.size]
                labels[:self.size] = self.labels[:self.size]
            self.upper, self.labels, self.capacity = upper, labels, capacity
        return 0

    cdef bint factorise(self, Py_ssize_t size) noexcept nogil:
        """Factorise a matrix written in `upper`; if it is not positive definite, become empty."""
        cdef blas_int order = size, stride = self.capacity, failed = 0
        if size > SMALL:
            dpotrf("L", &order, &self.upper[0, 0], &stride, &failed)
        else:
            failed = eliminate(&self.upper[0, 0], size, stride)
        self.size = 0 if failed else size
        return not failed

    cdef void append(self, Py_ssize_t label, double* column, double floor) noexcept nogil:
        """Add a column, diagonal last, which is overwritten. The pivot is at least `floor`."""
        cdef Py_ssize_t i, size = self.size
        cdef double pivot = column[size]
        self.solve_lower(column)
        for i in range(size):
            self.upper[i, size] = column[i]
            pivot -= column[i] * column[i]
        self.upper[size, size] = sqrt(max(pivot, floor))
        self.labels[size] = label
        self.size += 1

    cdef void remove(self, Py_ssize_t index, double* scratch) noexcept nogil:
        """Drop a row and column: rotate that row of the factor into each later one."""
        cdef Py_ssize_t size = self.size, i, j
        cdef double radius, cosine, sine, entry
        cdef double* row
        cdef double* above
        memcpy(scratch, &self.upper[index, 0], size * sizeof(double))
        for i in range(index):
            row = &self.upper[i, index]
            memmove(row, row + 1, (size - 1 - index) * sizeof(double))
        for i in range(index + 1, size):
            row, above = &self.upper[i, 0], &self.upper[i - 1, 0]
            radius = sqrt(row[i] * row[i] + scratch[i] * scratch[i])
            cosine, sine = row[i] / radius, scratch[i] / radius
            for j in range(i, size):
                entry = row[j]
                above[j - 1] = cosine * entry + sine * scratch[j]
                scratch[j] = cosine * scratch[j] - sine * entry
            self.labels[i - 1] = self.labels[i]
        self.size -= 1

    cdef void solve(self, double* vector) noexcept nogil:
        """vector = inv(matrix) @ vector"""
        cdef Py_ssize_t i
        cdef const double* row
        self.solve_lower(vector)
        for i in range(self.size - 1, -1, -1):
            row = &self.upper[i, i]
            vector[i] -= array_ops(False).dot(row + 1, 0, vector + i + 1, self.size - 1 - i)
            vector[i] /= row[0]

    cdef void solve_lower(self, double* vector) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* row
        for i in range(self.size):
            row = &self.upper[i, i]
            vector[i] /= row[0]
            array_ops(False).axpy(-vector[i], row + 1, 0, vector + i + 1, self.size - 1 - i)


cdef bint eliminate(double* matrix, Py_ssize_t size, Py_ssize_t stride) noexcept nogil:
    """Factorise in place, and say whether that failed."""
    cdef Py_ssize_t i, j, k
    cdef double* row
    cdef double inverse
    for i in range(size):
        row = matrix + i * stride
        if not row[i] > 0:
            return True
        inverse = 1 / sqrt(row[i])
        for j in range(i, size):
            row[j] *= inverse
        for k in range(i + 1, size):
            for j in range(k, size):
                matrix[k * stride + j] -= row[k] * row[j]
    return False
