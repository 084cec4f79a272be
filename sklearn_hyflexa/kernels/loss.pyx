"""The weighted loss of predictions z, one row an output, with its derivatives in each entry."""

import numpy as np

from libc.math cimport NAN, exp, fabs

from .vector cimport SOFTMAX_ROWS, LossOp, clear, copy, loss_op, pieces, softmax_op

# In the order of c/vector.h.
cdef enum:
    SQUARED, HUBER, POISSON, CAUCHY, LOGISTIC, SQUARED_HINGE, GAMMA, TWEEDIE, NEGATIVE_BINOMIAL

NAMES = (
    "squared", "huber", "poisson", "cauchy", "logistic", "squared_hinge", "gamma", "tweedie",
    "negative_binomial",
)

cdef enum:
    BAND_ENTRIES = 4096  # enough evaluations to hide the cost of claiming a task
    MOST_BANDS = 64

cdef double WEIGHTLESS = 1e-300  # a smaller weight may have no finite inverse


def invert_weights(const double[::1] weights):
    """One over each row's weight; zero for a row without any, whose derivatives are zero."""
    result = np.empty(weights.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(weights.shape[0]):
        out[i] = 1 / weights[i] if weights[i] > WEIGHTLESS else 0
    return result


cdef class LossKernel:
    """If it `couples_outputs`, row i's Hessian is diag(s) - outer(s, s) / weight, for s = second.

    If it `has_flat_parts`, second derivatives can vanish where the loss is far from its minimum.
    """

    def __init__(self, targets, const double[::1] weights):
        self.targets, self.weights = targets, weights
        self.n_outputs, self.n_rows = self.targets.shape[0], weights.shape[0]

    def __call__(self, const double[:, ::1] z):
        """Return the loss, and its first and second derivatives."""
        derivatives = np.empty((2, z.shape[0], z.shape[1]))
        cdef double[:, :, ::1] out = derivatives
        cdef double value
        with nogil:
            value = self.evaluate(&z[0, 0], &out[0, 0, 0], &out[1, 0, 0])
        self.reraise()
        return value, derivatives[0], derivatives[1]

    def hessian_product(self, const double[:, ::1] second, const double[:, ::1] change):
        """Return the change in the first derivatives that a small change in z makes."""
        result = np.empty((self.n_outputs, self.n_rows))
        cdef double[:, ::1] out = result
        self.multiply(&second[0, 0], &change[0, 0], &out[0, 0])
        return result

    def curvature_bound(self, const double[:, ::1] z, const double[:, ::1] second):
        """Return positive stand-ins for the second derivatives."""
        result = np.empty((self.n_outputs, self.n_rows))
        cdef double[:, ::1] out = result
        cdef Point point = Point(<double*>&z[0, 0], NULL, <double*>&second[0, 0], NULL, NAN)
        self.bound_curvature(&point, &out[0, 0])
        return result

    def reraise(self):
        """Raise any error that an evaluation met."""

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        return NAN

    cdef void bound_curvature(self, const Point* point, double* out) noexcept nogil:
        copy(out, point.second, self.n_outputs * self.n_rows)

    cdef void multiply(
        self, const double* second, const double* change, double* out
    ) noexcept nogil:
        cdef Product job = Product(<void*>self, second, change, out)
        cdef Py_ssize_t n_bands = pieces(self.n_rows, SOFTMAX_ROWS), i
        if not self.couples_outputs:
            for i in range(self.n_outputs * self.n_rows):
                out[i] = second[i] * change[i]
        elif self.team is None or self.n_outputs * self.n_rows < 8 * BAND_ENTRIES:
            for i in range(n_bands):
                multiply_band(&job, i)
        else:
            self.team.share(multiply_band, &job, n_bands)


cdef struct Product:
    void* loss
    const double* second
    const double* change
    double* out


cdef void multiply_band(void* data, Py_ssize_t band) noexcept nogil:
    cdef Product job = (<Product*>data)[0]
    cdef double[SOFTMAX_ROWS] means
    cdef Py_ssize_t n = (<LossKernel>job.loss).n_rows, top = band * SOFTMAX_ROWS, at, i
    cdef Py_ssize_t count = min(SOFTMAX_ROWS, n - top), size = (<LossKernel>job.loss).n_outputs * n
    cdef const double* inverse_weights = &(<LossKernel>job.loss).inverse_weights[top]
    clear(means, count)
    for at from top <= at < size by n:
        for i in range(count):
            means[i] += job.second[at + i] * job.change[at + i]
    for i in range(count):
        means[i] *= inverse_weights[i]
    for at from top <= at < size by n:
        for i in range(count):
            job.out[at + i] = job.second[at + i] * (job.change[at + i] - means[i])


cdef struct Bands:
    void* loss
    Point point
    Py_ssize_t height
    double[MOST_BANDS] values


cdef class Rowwise(LossKernel):
    """A sum over the rows, which the threads of `team` share in bands."""

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        cdef Py_ssize_t band, n_bands = self.n_outputs * self.n_rows // BAND_ENTRIES
        cdef double total = 0
        cdef Bands job
        job.loss, job.point = <void*>self, Point(<double*>z, first, second, NULL, 0)
        job.height = 8 * pieces(self.n_rows, 8 * min(max(n_bands, 1), MOST_BANDS))
        n_bands = pieces(self.n_rows, job.height)
        if self.team is None:
            for band in range(n_bands):
                evaluate_band(&job, band)
        else:
            self.team.share(evaluate_band, &job, n_bands)
        for band in range(n_bands):
            total += job.values[band]
        return total

    cdef double evaluate_rows(self, Point point, Py_ssize_t top, Py_ssize_t n) noexcept nogil:
        return NAN


cdef void evaluate_band(void* data, Py_ssize_t band) noexcept nogil:
    cdef Bands* job = <Bands*>data
    cdef Py_ssize_t top = band * job.height
    job.values[band] = (<Rowwise>job.loss).evaluate_rows(
        job.point, top, min(job.height, (<Rowwise>job.loss).n_rows - top)
    )


cdef class Entrywise(Rowwise):
    """One of the vectorised losses of c/losses.h."""

    cdef int kind
    cdef LossOp operation
    cdef double parameter
    cdef const double[:, ::1] logs

    def __init__(self, targets, weights, name, double parameter=0):
        LossKernel.__init__(self, targets, weights)
        self.kind, self.parameter, self.logs = NAMES.index(name), parameter, self.targets
        self.operation = loss_op(self.kind)
        if self.kind in (POISSON, GAMMA, TWEEDIE, NEGATIVE_BINOMIAL):
            self.logs = np.log(np.where(targets > 0, targets, 1))
        self.has_flat_parts = self.kind in (HUBER, CAUCHY, SQUARED_HINGE) or (
            self.kind == TWEEDIE and parameter > 2
        )

    def each(self, const double[:, ::1] z):
        """Each row's weighted loss."""
        values = np.empty(self.n_rows)
        cdef double[:, :, ::1] scratch = np.empty((2, self.n_outputs, self.n_rows))
        cdef Point point = Point(<double*>&z[0, 0], &scratch[0, 0, 0], &scratch[1, 0, 0], NULL, 0)
        cdef double[::1] out = values
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            out[i] = self.evaluate_rows(point, i, 1)
        return values

    cdef double evaluate_rows(self, Point point, Py_ssize_t top, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef double total = 0
        for k in range(self.n_outputs):
            at = k * self.n_rows + top
            total += self.operation(
                point.z + at, &self.targets[k, top], &self.logs[k, top], &self.weights[top],
                self.parameter, n, point.first + at, point.second + at,
            )
        return total

    cdef void bound_curvature(self, const Point* point, double* out) noexcept nogil:
        """That of a quadratic which touches the loss from above; for Tweedie, Fisher's."""
        cdef Py_ssize_t i, k, at
        cdef double error, bound = 0, parameter = self.parameter
        for k in range(self.n_outputs):
            for i in range(self.n_rows):
                at = k * self.n_rows + i
                error = fabs(point.z[at] - self.targets[k, i])
                if self.kind == HUBER:
                    bound = parameter / max(error, parameter)
                elif self.kind == CAUCHY:
                    bound = 1 / (1 + (error / parameter) ** 2)
                elif self.kind == SQUARED_HINGE:
                    bound = 2
                elif self.kind == TWEEDIE:
                    bound = exp(min((2 - parameter) * point.z[at], 700))
                out[at] = max(self.weights[i] * bound, point.second[at])


cdef class Softmax(Rowwise):
    """The multinomial loss."""

    def __init__(self, targets, weights):
        LossKernel.__init__(self, targets, weights)
        self.couples_outputs, self.inverse_weights = True, invert_weights(weights)

    cdef double evaluate_rows(self, Point point, Py_ssize_t top, Py_ssize_t n) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i from top <= i < top + n by SOFTMAX_ROWS:
            total += softmax_op()(
                point.z + i, &self.targets[0, i], &self.weights[i], self.n_outputs, self.n_rows,
                min(SOFTMAX_ROWS, top + n - i), point.first + i, point.second + i,
            )
        return total


cdef class Callback(LossKernel):
    """A loss written in Python: `function(z)` returns what a call of the kernel does."""

    cdef object function, error

    def __init__(self, targets, weights, function):
        LossKernel.__init__(self, targets, weights)
        self.function, self.has_flat_parts = function, True

    def reraise(self):
        error, self.error = self.error, None
        if error is not None:
            raise error

    cdef double evaluate(self, const double* z, double* first, double* second) noexcept nogil:
        return self.call(z, first, second)

    cdef void bound_curvature(self, const Point* point, double* out) noexcept nogil:
        """Nothing is known of the loss, so no row's curvature is taken to be below the mean."""
        cdef Py_ssize_t n = self.n_rows, i, k
        cdef double mean
        for k in range(self.n_outputs):
            mean = 0
            for i in range(n):
                mean += point.second[k * n + i]
            for i in range(n):
                out[k * n + i] = max(point.second[k * n + i], self.weights[i] * (mean or 1))

    cdef double call(self, const double* z, double* first, double* second) noexcept with gil:
        cdef Py_ssize_t n_outputs = self.n_outputs, n = self.n_rows
        try:
            value, slopes, curvatures = self.function(np.array(<double[:n_outputs, :n]><double*>z))
            np.asarray(<double[:n_outputs, :n]>first)[:] = slopes
            np.asarray(<double[:n_outputs, :n]>second)[:] = curvatures
            return value
        except BaseException as error:
            self.error = error
            return NAN
