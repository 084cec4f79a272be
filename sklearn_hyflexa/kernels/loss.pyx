"""The weighted loss of predictions z, one row an output, with its derivatives in each entry."""

import numpy as np

from libc.math cimport NAN, exp, log1p

from .vector cimport LossOp, loss_op

# In the order of c/vector.h.
NAMES = ("squared", "huber", "poisson", "cauchy", "logistic", "squared_hinge")


cdef class LossKernel:
    def __init__(self, targets, weights):
        self.targets, self.weights = targets, weights

    def __call__(self, const double[:, ::1] z):
        """Return the loss, and its first and second derivatives."""
        derivatives = np.empty((2, z.shape[0], z.shape[1]))
        cdef double[:, :, ::1] out = derivatives
        cdef double value
        with nogil:
            value = self.evaluate(&z[0, 0], &out[0, 0, 0], &out[1, 0, 0])
        self.reraise()
        return value, derivatives[0], derivatives[1]

    def reraise(self):
        """Raise any error that an evaluation met."""

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        return NAN


cdef class Entrywise(LossKernel):
    """One of the vectorised losses of c/losses.h, plus a constant."""

    cdef LossOp operation
    cdef double parameter, constant

    def __init__(self, targets, weights, name, double parameter=0, double constant=0):
        LossKernel.__init__(self, targets, weights)
        self.operation = loss_op(NAMES.index(name))
        self.parameter, self.constant = parameter, constant

    def each(self, const double[::1] z):
        """Each row's weighted loss, without the constant, for one output."""
        values = np.empty(z.shape[0])
        cdef double[::1] out = values
        cdef double first, second
        cdef Py_ssize_t i
        for i in range(z.shape[0]):
            out[i] = self.operation(
                &z[i], &self.targets[0, i], &self.weights[i], self.parameter, 1, &first, &second
            )
        return values

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        cdef Py_ssize_t k, n = self.weights.shape[0]
        cdef double total = self.constant
        for k in range(self.targets.shape[0]):
            total += self.operation(
                z + k * n, &self.targets[k, 0], &self.weights[0], self.parameter, n,
                first + k * n, second + k * n,
            )
        return total


cdef class Softmax(LossKernel):
    """The multinomial loss. Row i's Hessian is diag(s) - outer(s, s) / weight, for s = second."""

    def __init__(self, targets, weights):
        LossKernel.__init__(self, targets, weights)
        self.couples_outputs = True

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        cdef Py_ssize_t n = self.weights.shape[0], n_outputs = self.targets.shape[0], i, k, top
        cdef double total = 0, others, weight
        for i in range(n):
            top, others, weight = 0, 0, self.weights[i]
            for k in range(n_outputs):
                if z[k * n + i] > z[top * n + i]:
                    top = k
            for k in range(n_outputs):
                second[k * n + i] = exp(z[k * n + i] - z[top * n + i])
                others += second[k * n + i] if k != top else 0
                total += weight * self.targets[k, i] * (z[top * n + i] - z[k * n + i])
            total += weight * log1p(others)
            for k in range(n_outputs):
                second[k * n + i] *= weight / (1 + others)
                first[k * n + i] = second[k * n + i] - weight * self.targets[k, i]
            if self.targets[top, i] == 1:  # keeps the digits of a near-certain prediction
                first[top * n + i] = -weight * others / (1 + others)
        return total


cdef class Callback(LossKernel):
    """A loss written in Python: `function(z)` returns what a call of the kernel does."""

    cdef object function, error

    def __init__(self, targets, weights, function):
        LossKernel.__init__(self, targets, weights)
        self.function = function

    def reraise(self):
        error, self.error = self.error, None
        if error is not None:
            raise error

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        with gil:
            return self.call(z, first, second)

    cdef double call(self, const double* z, double* first, double* second) noexcept:
        cdef Py_ssize_t n_outputs = self.targets.shape[0], n = self.targets.shape[1]
        try:
            value, slopes, bends = self.function(np.array(<double[:n_outputs, :n]><double*>z))
            np.asarray(<double[:n_outputs, :n]>first)[:] = slopes
            np.asarray(<double[:n_outputs, :n]>second)[:] = bends
            return value
        except BaseException as error:
            self.error = error
            return NAN
