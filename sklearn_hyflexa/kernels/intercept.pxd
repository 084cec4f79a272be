from .loss cimport LossKernel, Point
from .team cimport Team


cdef class Intercept:
    cdef LossKernel loss
    cdef readonly bint is_fitted
    cdef Py_ssize_t width, n_rows
    cdef double[:, ::1] hessian, saved, scratch
    cdef double[::1] pulls, step
    cdef bint is_balanced, is_factorised

    cdef void optimise(self, Point* point) noexcept nogil
    cdef bint descend(self, Point* point) noexcept nogil
    cdef bint search(self, Point* point) noexcept nogil
    cdef void factorise(self, const double* second) noexcept nogil
    cdef double newton_step(self, const double* slopes) noexcept nogil
    cdef void shift(self, Point* point, const double* start) noexcept nogil
    cdef void follow(self, const double* second, double* change) noexcept nogil


cdef void factorise_intercepts(
    const double* second, const double* inverse_weights, Py_ssize_t width, Py_ssize_t n,
    double* factor, Team team,
) noexcept nogil
cdef void solve_lower(const double* factor, Py_ssize_t width, double* vector) noexcept nogil
