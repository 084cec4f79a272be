from .curvature cimport Curvature
from .penalty cimport BlockPenalty


cdef class Model:
    cdef BlockPenalty penalty
    cdef Curvature curvature
    cdef const Py_ssize_t[::1] blocks
    cdef const double[::1] x, gradient, yardsticks
    cdef Py_ssize_t n_blocks, size, n_restless
    cdef object arrays
    cdef Py_ssize_t* starts
    cdef Py_ssize_t* hessian_starts
    cdef Py_ssize_t* restless
    cdef double* hessians
    cdef double* y
    cdef double* trial
    cdef double* slope
    cdef double* steps
    cdef double* scratch
    cdef double* saved_image

    cdef double recentre(self, const double[::1] x, const double[::1] gradient) noexcept
    cdef double sweep(self, bint everywhere, double idle) noexcept nogil
    cdef double visit(self, Py_ssize_t i, double idle) noexcept nogil
    cdef const double* hessian(self, Py_ssize_t i) noexcept nogil
    cdef double energy(self) noexcept nogil
    cdef void confine_trial(self) noexcept nogil
    cdef bint accept_trial(self) noexcept nogil
