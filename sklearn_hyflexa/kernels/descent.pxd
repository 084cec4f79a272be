from .cholesky cimport Cholesky
from .gram cimport Gram
from .surrogate cimport Surrogate


cdef class Anderson:
    cdef Surrogate model
    cdef double[::1] start
    cdef double[:, ::1] points, moves, images, products
    cdef Py_ssize_t count

    cdef void restart(self) noexcept nogil
    cdef void record(self) noexcept nogil
    cdef void extrapolate(self) noexcept nogil
    cdef bint find_shares(self, double* shares, Py_ssize_t count) noexcept nogil


cdef class FaceNewton:
    cdef Surrogate model
    cdef Gram gram
    cdef Cholesky factor
    cdef Py_ssize_t[::1] variable_at  # of each slot; -1 if it is off the face
    cdef Py_ssize_t[::1] block_of, face
    cdef double[::1] ridges, residuals, direction, column
    cdef Py_ssize_t n_free, n_changes
    cdef double damping

    cdef double survey(self) noexcept nogil
    cdef double stamp(self) noexcept nogil
    cdef double fresh_cost(self) noexcept nogil
    cdef double step(self, double allowance) noexcept nogil
    cdef void backtrack(self) noexcept nogil
    cdef Py_ssize_t member(self, Py_ssize_t i) noexcept nogil
    cdef void linearise(self) noexcept nogil
    cdef bint renew_factor(self) noexcept nogil
    cdef void flatten_radially(self, Py_ssize_t i, double* row) noexcept nogil
    cdef void update_factor(self) noexcept nogil
    cdef double advance(self) noexcept nogil


cdef class CoordinateDescent:
    cdef Surrogate model
    cdef Anderson anderson
    cdef FaceNewton newton
    cdef double credit, price
    cdef readonly double work

    cdef int descend(self, double goal, double max_work) except -1 nogil
    cdef void account(self) noexcept nogil
    cdef int try_newton(self) except -1 nogil
