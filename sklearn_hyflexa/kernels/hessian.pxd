from .matrix cimport Matrix


# Work is counted in entries of a single-precision array that are read in a row.
cdef enum:
    GATHER_COST = 7  # of an entry that is read through an index
    PACK_COST = 6  # of an entry that is weighted and copied


cdef class Hessian:
    cdef Py_ssize_t n_rows, width, span
    cdef bint has_intercept, is_coupled
    cdef const double[::1] inverse_weights
    cdef readonly bint is_eager, is_sampled, is_built, single

    cdef double[:, ::1] curvature, diagonal, intercept_factor
    cdef Py_ssize_t version  # counts the changes to H
    cdef double total

    cdef Matrix matrix
    cdef const Py_ssize_t[::1] names, places
    cdef const double[::1] factors, lengths
    cdef Py_ssize_t n_slots, n_selected
    cdef Py_ssize_t[::1] slot_of, line_at, slots
    cdef double[::1] scales, image
    cdef Py_ssize_t image_size
    cdef bint has_single_image
    cdef double work

    cdef void renew(self, const double* curvature) noexcept nogil
    cdef double drift(self, const double* curvature) noexcept nogil
    cdef int select(self, const Py_ssize_t* lines, Py_ssize_t count) except -1 nogil

    cdef void restart(self, double unit) noexcept nogil

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1
    cdef int extend(self, Py_ssize_t n_old) except -1 nogil
    cdef double price(self) noexcept nogil
    cdef bint refine(self) noexcept nogil
    cdef void correct(self, const double* step, const double* change) noexcept nogil

    cdef void slopes(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil
    cdef void move(self, Py_ssize_t first, Py_ssize_t count, const double* steps) noexcept nogil
    cdef void block(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil
    cdef double energy(self, const double* d, double* scratch) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef void mix_images(
        self, const double* shares, const double* images, Py_ssize_t count, Py_ssize_t own
    ) noexcept nogil
