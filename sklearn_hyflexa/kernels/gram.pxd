from .cholesky cimport Cholesky
from .dense_hessian cimport DenseHessian


cdef class Gram(DenseHessian):
    cdef Cholesky factor
    cdef bint is_corrected
    cdef double[:, ::1] loads, vectors

    cdef int grow(self, Py_ssize_t n_old) except -1 with gil
    cdef Py_ssize_t count_tasks(self, Py_ssize_t n_old) noexcept nogil
    cdef int multiply(
        self, Py_ssize_t n_old, Py_ssize_t task, Py_ssize_t n_tasks, char* out, Py_ssize_t stride
    ) noexcept nogil
    cdef void store(self, Py_ssize_t n_old, const char* parts, Py_ssize_t n_parts) noexcept nogil
    cdef void mend_diagonal(self, Py_ssize_t n_old) noexcept nogil
    cdef void set_row(self, Py_ssize_t slot, const double* row, Py_ssize_t count) noexcept nogil
