from .loss cimport Point
from .restricted cimport Restricted


cdef class Run:
    cdef Restricted problem
    cdef object solutions, figures, intercepts, slopes, others
    cdef Py_ssize_t capacity, count, n_entries, n_slopes, n_others
    cdef double* x
    cdef double* gradients
    cdef double* numbers
    cdef Point states

    cdef void add(self, const double* x, const double* gradient) noexcept nogil
    cdef int note(self, Py_ssize_t t, const Point* point, double pearson) except -1 nogil
    cdef int evaluate(self, Point* point) except -1 nogil
    cdef tuple arrays(self, last)
