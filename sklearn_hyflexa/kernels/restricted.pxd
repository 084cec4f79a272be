from .held_out cimport HeldOutLoss
from .intercept cimport Intercept
from .loss cimport LossKernel, Point
from .matrix cimport Matrix
from .penalty cimport BlockPenalty


cdef class Restricted:
    cdef Matrix matrix
    cdef const Py_ssize_t[::1] places
    cdef const double[::1] scales, naturals
    cdef const double[:, ::1] offset
    cdef const unsigned char[::1] is_free
    cdef LossKernel loss
    cdef HeldOutLoss held_out
    cdef Intercept intercept
    cdef BlockPenalty penalty
    cdef bint has_gap
    cdef Py_ssize_t width, n_rows, size, n_blocks
    cdef double pass_work, strictness
    cdef double[::1] units
    cdef Py_ssize_t[::1] restless
    cdef double violation, objective
    cdef readonly double error

    cdef int predict(self, const double* x, Py_ssize_t count, Point point) except -1 nogil
    cdef int correlate(self, const double* first, Py_ssize_t count, double* out) except -1 nogil
    cdef void set_alpha(self, double alpha) noexcept nogil
    cdef double penalty_rise(self, const double* x, const double* y) noexcept nogil
    cdef double pearson(self, const Point* point) noexcept nogil
    cdef void measure(
        self, const double* x, const double* g, double value, double pearson
    ) noexcept nogil
