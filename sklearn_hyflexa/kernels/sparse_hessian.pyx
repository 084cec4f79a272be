"""The Hessian as sparse weighted columns, for glmnet's "naive" updates.

H = V @ V.T - T @ T.T - loads @ loads.T. A line of V is a column times the roots of its output's
curvature. One of T, for coupled outputs, is the column times the rows' ties. The last term
eliminates the intercepts, and fills in no zeros. The image has d @ V for each output, d @ T, and
d @ loads. A line with many entries is stored in full, for vector instructions to read.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t

from .entries cimport Entries, scatter
from .hessian cimport GATHER_COST, Hessian
from .intercept cimport factorise_intercepts, solve_lower
from .matrix cimport TASK_ENTRIES
from .vector cimport allocate, array_ops, axpy, clear, dot, release

# V is rounded to single precision, and grows by this factor so that H stays positive.
cdef double MARGIN = 1 + 2e-7
# A line that has entries in this share of the rows is stored in full.
cdef double FULL_SHARE = 0.3


cdef struct Extension:
    void* hessian
    Py_ssize_t first, n_tasks
    double* buffers


cdef class SparseColumns(Hessian):
    cdef Py_ssize_t[::1] starts
    cdef int32_t[::1] rows
    cdef float[:, ::1] values  # of V, then of T
    cdef double[:, ::1] loads, by_row, roots
    cdef double[::1] spread, squares  # the first is zero, unless a line is written out in it
    cdef Py_ssize_t n_outputs, ties_at, loads_at

    def __init__(self, *arguments):
        Hessian.__init__(self, *arguments)
        self.n_outputs, self.single = self.width * self.span, True
        self.ties_at = self.n_outputs * self.n_rows
        self.loads_at = self.ties_at + self.is_coupled * self.n_rows
        self.image_size = self.loads_at + self.n_outputs
        self.image, self.spread = np.empty(self.image_size), np.zeros(self.n_rows)
        self.rows, self.values = np.empty(0, np.int32), np.empty((2, 0), np.float32)
        self.by_row = np.empty((self.n_rows * self.is_coupled, self.width))
        self.roots = np.empty((self.width, self.n_rows))

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1:
        n_lines = self.scales.shape[0]
        self.starts, self.squares = np.zeros(n_lines + 1, np.intp), np.empty(n_lines)
        self.loads = np.empty((n_lines, self.width))
        return Hessian.keep(self, slots)

    cdef void renew(self, const double* curvature) noexcept nogil:
        cdef Py_ssize_t i, k
        Hessian.renew(self, curvature)
        cdef double unit = 1 / self.total
        factorise_intercepts(
            curvature, &self.inverse_weights[0] if self.is_coupled else NULL, self.width,
            self.n_rows, &self.intercept_factor[0, 0], self.matrix.team,
        )
        for k in range(self.width):
            for i in range(self.n_rows):
                self.roots[k, i] = sqrt(self.curvature[k, i] * unit)
            for i in range(self.n_rows if self.is_coupled else 0):
                self.by_row[i, k] = self.curvature[k, i]

    cdef double price(self) noexcept nogil:
        return GATHER_COST * (self.starts[self.n_slots] + self.n_rows) * (6.0 + 2 * self.width)

    cdef int grow(self, Py_ssize_t n_old, Py_ssize_t size) except -1 with gil:
        rows = np.empty(size + size // 2 * (n_old > 0), np.int32)
        values = np.empty((1 + self.is_coupled, len(rows)), np.float32)
        if n_old:
            rows[:n_old], values[:, :n_old] = self.rows[:n_old], self.values[:, :n_old]
        self.rows, self.values = rows, values
        return 0

    cdef int extend(self, Py_ssize_t n_old) except -1 nogil:
        cdef Py_ssize_t slot, count
        for slot in range(n_old, self.n_slots):
            count = self.matrix.count(self.places[self.line_at[slot] // self.width])
            count = self.n_rows if count > FULL_SHARE * self.n_rows else count
            self.starts[slot + 1] = self.starts[slot] + count
        if self.starts[self.n_slots] >= self.rows.shape[0]:
            self.grow(self.starts[n_old], self.starts[self.n_slots] + 1)
        cdef Py_ssize_t work = (self.starts[self.n_slots] - self.starts[n_old]) * (3 + self.width)
        cdef Extension job
        job.hessian, job.first = <void*>self, n_old
        job.n_tasks = min(self.matrix.team.size, work // TASK_ENTRIES + 1)
        job.buffers = <double*>allocate(job.n_tasks * self.n_rows * sizeof(double))
        self.matrix.team.share(store_lines, &job, job.n_tasks)
        release(job.buffers)
        return 0

    cdef void store(self, Py_ssize_t slot, double* entries) noexcept nogil:
        cdef Py_ssize_t column = self.line_at[slot] // self.width, k = self.output(slot)
        cdef Py_ssize_t start = self.starts[slot], count = self.matrix.count(self.places[column])
        cdef Py_ssize_t at, i
        cdef bint is_full = self.is_full(slot)
        cdef double* loads = &self.loads[slot, 0]
        cdef double x, tie, own = 0, square = 0, unit = 1 / sqrt(self.total)
        cdef double factor = self.factors[column]
        cdef const double* roots = &self.roots[k, 0]
        cdef int32_t* rows = &self.rows[start]
        cdef float* values = &self.values[0, start]
        cdef float value
        self.matrix.compress(self.places[column], rows, entries)
        clear(loads, self.width)
        if is_full:
            self.values[:, start : start + self.n_rows] = 0
        for at in range(count):
            i, x = rows[at], entries[at] * factor * roots[rows[at]]
            value = values[i if is_full else at] = MARGIN * x
            own, square = own + x * roots[i], square + <double>value * value
        own = 0 if self.is_coupled else own * self.total
        for at in range(count if self.is_coupled else 0):
            i, x = rows[at], entries[at] * factor
            own += x * self.diagonal[k, i]
            tie = x * self.curvature[k, i] * self.inverse_weights[i]
            axpy(-tie, &self.by_row[i, 0], loads, self.width)
            value = x * self.curvature[k, i] * sqrt(self.inverse_weights[i]) * unit
            self.values[1, start + (i if is_full else at)] = value
            square -= <double>value * value
        loads[k] = own
        for i in range(self.width):
            loads[i] *= unit * self.has_intercept
        solve_lower(&self.intercept_factor[0, 0], self.width, loads)
        self.squares[slot] = square - dot(loads, loads, self.width)

    cdef inline bint is_full(self, Py_ssize_t slot) noexcept nogil:
        return self.starts[slot + 1] - self.starts[slot] == self.n_rows

    cdef inline double product(
        self, int part, Py_ssize_t slot, const double* vector
    ) noexcept nogil:
        cdef const float* values = &self.values[part, 0]
        cdef const int32_t* rows = &self.rows[0]
        cdef Py_ssize_t at = self.starts[slot], end = self.starts[slot + 1]
        cdef double a = 0, b = 0, c = 0, d = 0  # several sums, to hide the latency of an addition
        self.work += GATHER_COST * (end - at)
        if self.is_full(slot):
            return array_ops(True).dot(values + at, 0, vector, self.n_rows)
        while at + 4 <= end:
            a += values[at] * vector[rows[at]]
            b += values[at + 1] * vector[rows[at + 1]]
            c += values[at + 2] * vector[rows[at + 2]]
            d += values[at + 3] * vector[rows[at + 3]]
            at += 4
        for at in range(at, end):
            a += values[at] * vector[rows[at]]
        return (a + b) + (c + d)

    cdef inline void add(
        self, int part, Py_ssize_t slot, double factor, double* vector
    ) noexcept nogil:
        cdef Entries entries = Entries(&self.values[part, 0], &self.rows[0], True, True)
        self.work += GATHER_COST * (self.starts[slot + 1] - self.starts[slot])
        if self.is_full(slot):
            array_ops(True).axpy(
                factor, &self.values[part, self.starts[slot]], 0, vector, self.n_rows
            )
        else:
            scatter(entries, self.starts[slot], self.starts[slot + 1], 0, factor, vector)

    cdef inline Py_ssize_t output(self, Py_ssize_t slot) noexcept nogil:
        return self.line_at[slot] % self.width if self.width > 1 else 0

    cdef void slopes(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t j, k, m, slot
        cdef double result
        for j in range(first, first + count):
            slot = self.slots[j]
            for k in range(self.span):
                result = self.product(0, slot, &self.image[(k + self.output(slot)) * self.n_rows])
                if self.is_coupled:
                    result -= self.product(1, slot, &self.image[self.ties_at])
                for m in range(self.width):
                    result -= self.loads[slot, m] * self.image[self.loads_at + k + m]
                out[k] = self.scales[j] * result
            out += self.span

    cdef void move(self, Py_ssize_t first, Py_ssize_t count, const double* steps) noexcept nogil:
        cdef Py_ssize_t j, k, m, slot
        cdef double step
        for j in range(first, first + count):
            slot = self.slots[j]
            for k in range(self.span):
                step = steps[k] * self.scales[j]
                if step != 0:
                    self.add(0, slot, step, &self.image[(k + self.output(slot)) * self.n_rows])
                    if self.is_coupled:
                        self.add(1, slot, step, &self.image[self.ties_at])
                    for m in range(self.width):
                        self.image[self.loads_at + k + m] += step * self.loads[slot, m]
            steps += self.span

    cdef void block(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        cdef const Py_ssize_t* slots = &self.slots[first]
        cdef Py_ssize_t i, j
        cdef int part
        cdef double entry
        for i in range(count):
            for j in range(i):
                out[i * count + j] = -dot(
                    &self.loads[slots[i], 0], &self.loads[slots[j], 0], self.width
                )
            out[i * count + i] = self.squares[slots[i]]
            for part in range(1 + self.is_coupled if i else 0):
                self.add(part, slots[i], 1, &self.spread[0])
                for j in range(i):
                    if part or self.output(slots[j]) == self.output(slots[i]):
                        entry = self.product(part, slots[j], &self.spread[0])
                        out[i * count + j] += -entry if part else entry
                self.add(part, slots[i], -1, &self.spread[0])
            for j in range(i + 1):
                entry = self.scales[first + i] * out[i * count + j] * self.scales[first + j]
                out[i * count + j] = out[j * count + i] = entry

    cdef double energy(self, const double* d, double* scratch) noexcept nogil:
        cdef const double* rest = &self.image[self.ties_at]
        return (
            dot(&self.image[0], &self.image[0], self.ties_at)
            - dot(rest, rest, self.image_size - self.ties_at)
        )


cdef void store_lines(void* data, Py_ssize_t task) noexcept nogil:
    cdef Extension* job = <Extension*>data
    cdef Py_ssize_t n_slots = (<SparseColumns>job.hessian).n_slots, slot
    cdef double* buffer = job.buffers + task * (<SparseColumns>job.hessian).n_rows
    for slot from job.first + task <= slot < n_slots by job.n_tasks:
        (<SparseColumns>job.hessian).store(slot, buffer)
