from .loss cimport LossKernel


cdef class HeldOutLoss:
    cdef LossKernel loss, baseline
    cdef const Py_ssize_t[::1] rows
    cdef Py_ssize_t n_rows

    cdef double evaluate(self, const double* z) except? -1 nogil
