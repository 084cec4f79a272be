cdef class Cholesky:
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef double[:, ::1] upper
    cdef Py_ssize_t[::1] labels
    cdef double stamp

    cdef int reserve(self, Py_ssize_t capacity) except -1 with gil
    cdef bint factorise(self, Py_ssize_t size) noexcept nogil
    cdef void append(self, Py_ssize_t label, double* column, double floor) noexcept nogil
    cdef void remove(self, Py_ssize_t index, double* scratch) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil
    cdef void solve_lower(self, double* vector) noexcept nogil
