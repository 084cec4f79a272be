"""A fold's loss on its test rows, which a solver evaluates as it goes, to keep no predictions."""

import numpy as np

from .vector cimport allocate, release


cdef class HeldOutLoss:
    """The `loss` of some `rows` out of `n_rows`, less any `baseline` of the same rows."""

    def __init__(self, LossKernel loss, rows, Py_ssize_t n_rows, LossKernel baseline=None):
        self.loss, self.rows, self.n_rows, self.baseline = loss, rows, n_rows, baseline

    def __call__(self, const double[:, :, ::1] z):
        """Return the loss at each of a stack of predictions for all rows."""
        result = np.empty(z.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t t
        with nogil:
            for t in range(z.shape[0]):
                out[t] = self.evaluate(&z[t, 0, 0])
        self.reraise()
        return result

    def reraise(self):
        """Raise any error that an evaluation met."""
        self.loss.reraise()

    cdef double evaluate(self, const double* z) except? -1 nogil:
        cdef Py_ssize_t count = self.rows.shape[0], size = count * self.loss.n_outputs, i, k
        cdef double* own = <double*>allocate(3 * size * sizeof(double))
        for k in range(self.loss.n_outputs):
            for i in range(count):
                own[k * count + i] = z[k * self.n_rows + self.rows[i]]
        cdef double value = self.loss.evaluate(own, own + size, own + 2 * size)
        if self.baseline is not None:
            value -= self.baseline.evaluate(own, own + size, own + 2 * size)
        release(own)
        return value
