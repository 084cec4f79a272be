from .hessian cimport Hessian
from .vector cimport BUNDLE, ArrayOps


cdef class DenseHessian(Hessian):
    cdef double sample_size
    cdef Py_ssize_t n_used
    cdef Py_ssize_t[::1] rows
    cdef double[:, ::1] roots, ties, waiting
    cdef double[::1] row_scratch

    cdef object array
    cdef char* data
    cdef Py_ssize_t capacity, stride, length, image_stride
    cdef const ArrayOps* ops
    cdef double unit, inverse_unit
    cdef int n_waiting
    cdef const void* waiting_lines[BUNDLE]

    cdef void choose_rows(self) noexcept nogil
    cdef int make_image(self, Py_ssize_t length) except -1
    cdef int make_array(self, Py_ssize_t capacity, Py_ssize_t length) except -1
    cdef void flush(self) noexcept nogil

    cdef inline char* stored(self, Py_ssize_t slot) noexcept nogil:
        return self.data + slot * self.stride

    cdef inline char* image_of(self, Py_ssize_t output) noexcept nogil:
        return <char*>&self.image[0] + output * self.image_stride

    cdef inline double entry(self, Py_ssize_t slot, Py_ssize_t other) noexcept nogil:
        cdef const char* row = self.data + slot * self.stride
        return (<const float*>row)[other] if self.single else (<const double*>row)[other]
