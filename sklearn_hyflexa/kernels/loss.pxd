from .team cimport Team


# A linear model's predictions z, one row an output, and the weighted loss and derivatives there.
cdef struct Point:
    double* z
    double* first
    double* second
    double* intercept  # which z includes
    double value


cdef class LossKernel:
    cdef const double[:, ::1] targets
    cdef const double[::1] weights, inverse_weights
    cdef Py_ssize_t n_outputs, n_rows
    cdef readonly bint couples_outputs, has_flat_parts
    cdef public Team team

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil
    cdef void bound_curvature(self, const Point* point, double* out) noexcept nogil
    cdef void multiply(self, const double* second, const double* change, double* out) noexcept nogil
