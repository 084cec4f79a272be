from .hessian cimport Hessian
from .penalty cimport BlockPenalty


cdef class Surrogate:
    cdef BlockPenalty penalty
    cdef Hessian hessian
    cdef Py_ssize_t n_blocks, size, n_restless
    cdef Py_ssize_t version  # of the Hessian whose blocks are kept
    cdef object arrays
    cdef Py_ssize_t* blocks
    cdef Py_ssize_t* starts
    cdef Py_ssize_t* lines
    cdef Py_ssize_t* block_starts
    cdef Py_ssize_t* restless
    cdef double* block_hessians
    cdef double* x
    cdef double* gradient
    cdef double* y
    cdef double* inverse_units
    cdef double* trial
    cdef double* slope
    cdef double* steps
    cdef double* scratch
    cdef double* saved_image

    cdef int select(self, Py_ssize_t n_blocks) except -1 nogil
    cdef void centre(self, const double* x, const double* g, const double* units) noexcept nogil
    cdef void start_from(self, const double* signs) noexcept nogil
    cdef void write_point(self, double* out) noexcept nogil
    cdef int follow_gradient(self, double* g) except -1 nogil
    cdef double resolution(self) noexcept nogil
    cdef double sweep(self, bint everywhere, double idle) noexcept nogil
    cdef double visit_scalar(self, Py_ssize_t i, double idle) noexcept nogil
    cdef double visit_row(self, Py_ssize_t i, double idle) noexcept nogil
    cdef double visit(self, Py_ssize_t i, double idle) noexcept nogil
    cdef inline const double* block_hessian(self, Py_ssize_t i) noexcept nogil
    cdef double energy(self) noexcept nogil
    cdef void confine_trial(self) noexcept nogil
    cdef bint accept_trial(self) noexcept nogil
    cdef bint move_to_trial(
        self, const double* shown, double energy, const double* image
    ) noexcept nogil
