from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy, memset


cdef extern from "Python.h" nogil:
    void release "PyMem_RawFree"(void*)


cdef extern from "vector.h" nogil:
    enum:
        TILE
        MIX
        SOFTMAX_ROWS
        BUNDLE
        PADDING

    ctypedef struct ArrayOps:
        double dot(const void*, double, const double*, Py_ssize_t) noexcept nogil
        void axpy(double, const void*, double, double*, Py_ssize_t) noexcept nogil
        void dot_tile(
            const void**, const double*, int, const double*, Py_ssize_t, Py_ssize_t, Py_ssize_t,
            double*,
        ) noexcept nogil
        void mix(
            const double*, const void**, int, const double*, int, double*, Py_ssize_t, Py_ssize_t,
            Py_ssize_t,
        ) noexcept nogil
        void moments_tile(
            const void**, const double*, const double*, const double*, Py_ssize_t, double*
        ) noexcept nogil
        void sparse_dots(
            const void*, const void*, int, Py_ssize_t, double, const double*, int, double*
        ) noexcept nogil
        void row_moments_tile(
            const void**, const double*, const double*, const double*, Py_ssize_t, double*,
            Py_ssize_t,
        ) noexcept nogil
        void rough_mix(const double*, const void**, int, void*, Py_ssize_t) noexcept nogil
        void rough_dots(
            const void**, int, const void*, const void*, Py_ssize_t, double*
        ) noexcept nogil
        void rough_products(
            const void*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double, void*, Py_ssize_t
        ) noexcept nogil
        void gather(const void*, const Py_ssize_t*, Py_ssize_t, void*) noexcept nogil
        void pack(
            const void*, Py_ssize_t, const Py_ssize_t*, double, double, const double*, Py_ssize_t,
            void*, int,
        ) noexcept nogil

    ctypedef double (*LossOp)(
        const double*, const double*, const double*, const double*, double, Py_ssize_t, double*,
        double*,
    ) noexcept nogil
    ctypedef double (*SoftmaxOp)(
        const double*, const double*, const double*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double*,
        double*,
    ) noexcept nogil


cdef const ArrayOps* array_ops(bint single) noexcept nogil
cdef LossOp loss_op(int kind) noexcept nogil
cdef SoftmaxOp softmax_op() noexcept nogil
cdef void* allocate(Py_ssize_t n_bytes) except NULL nogil


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    return array_ops(False).dot(x, 0, y, n)


cdef inline double total(const double* vector, Py_ssize_t n) noexcept nogil:
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t i, t
    for i in range(n // 8):
        for t in range(8):
            sums[t] += vector[8 * i + t]
    for i in range(n - n % 8, n):
        sums[0] += vector[i]
    for t in range(1, 8):
        sums[0] += sums[t]
    return sums[0]


cdef inline void axpy(double a, const double* x, double* y, Py_ssize_t n) noexcept nogil:
    array_ops(False).axpy(a, x, 0, y, n)


cdef inline void copy(double* to, const double* source, Py_ssize_t n) noexcept nogil:
    memcpy(to, source, n * sizeof(double))


cdef inline void clear(double* x, Py_ssize_t n) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline Py_ssize_t pieces(Py_ssize_t length, Py_ssize_t piece) noexcept nogil:
    return (length + piece - 1) // piece


cdef inline char* address(array) except? NULL:
    """Where an array's first entry is. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef char* first = <char*>view.buf
    PyBuffer_Release(&view)
    return first
