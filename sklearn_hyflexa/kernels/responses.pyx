"""Best responses without a closed form: each block is solved with the others held still."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from .block cimport Block, concave_slope, rise, violation
from .loss cimport LossKernel
from .penalty cimport BlockPenalty
from .block_descent cimport BlockHessian, minimise_block
from .team cimport Job, Team
from .vector cimport array_ops

cdef enum:
    MAX_PASSES = 500
    MAX_NEWTON_STEPS = 50
    MAX_HALVINGS = 40

# A change in the loss below this share of it is rounding error.
cdef double NOISE = 1e-14


cdef struct Work:
    Block block
    const double* columns
    const double* x
    const double* taus
    double* w
    # The block's size each; then its square; then the size of the predictions each.
    double* slope
    double* trial
    double* scratch
    double* concave
    double* hessian
    double* z
    double* first
    double* second


cdef class Responses(Job):
    """Minimises a surrogate of the loss + taus @ (w - x)^2 / 2 + penalty(w), in each block.

    The surrogate is the second-order one, or if `exact` the loss itself, solved by Newton's method
    until the violation has fallen by the factor `accuracy`.
    """

    cdef LossKernel loss
    cdef BlockPenalty penalty
    cdef const double[:, ::1] z, first, second, columns
    cdef const Py_ssize_t[::1] blocks, starts
    cdef const double[::1] x, taus
    cdef double[::1] targets
    cdef double value, accuracy
    cdef bint exact, out_of_memory

    def __init__(self, loss, penalty, z, value, first, second, exact, accuracy):
        self.loss, self.penalty, self.exact, self.accuracy = loss, penalty, exact, accuracy
        self.z, self.value, self.first, self.second = z, value, first, second

    def solve(self, Team team, blocks, starts, columns, x, taus):
        """Return the solutions. Block i has the variables starts[i]:starts[i + 1] of x, taus."""
        targets = x.copy()
        self.blocks, self.starts, self.columns = blocks, starts, columns
        self.x, self.taus, self.targets = x, taus, targets
        team.run(self, len(blocks))
        self.loss.reraise()
        if self.out_of_memory:
            raise MemoryError("No room for the Hessian of a block.")
        return targets

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Work work
        cdef Py_ssize_t at = self.starts[task], size = self.starts[task + 1] - at
        cdef Py_ssize_t n_entries = self.z.shape[0] * self.z.shape[1]
        cdef double* memory = <double*>malloc((size * (size + 4) + 3 * n_entries) * sizeof(double))
        if not memory:
            self.out_of_memory = True
            return
        work.block, work.taus = self.penalty.block(self.blocks[task]), &self.taus[at]
        work.columns = &self.columns[at // self.z.shape[0], 0]
        work.x, work.w = &self.x[at], &self.targets[at]
        work.slope, work.trial, work.scratch = memory, memory + size, memory + 2 * size
        work.concave, work.hessian = memory + 3 * size, memory + 4 * size
        work.z = work.hessian + size * size
        work.first, work.second = work.z + n_entries, work.z + 2 * n_entries
        self.respond(&work)
        free(memory)

    cdef void respond(self, Work* work) noexcept nogil:
        cdef Py_ssize_t size = work.block.size, j, n_steps
        cdef const double* first = &self.first[0, 0]
        cdef const double* second = &self.second[0, 0]
        cdef double value = self.value, goal = 0, excess
        for j in range(size):
            work.concave[j] = concave_slope(&work.block, work.x[j])
        work.block.taper = 0
        for n_steps in range(MAX_NEWTON_STEPS):
            self.find_slope(work, first)
            excess = violation(&work.block, work.w, work.slope)
            if not excess > goal:
                return
            if n_steps == 0:
                goal = self.accuracy * excess
            self.find_hessian(work, second)
            memcpy(work.trial, work.w, size * sizeof(double))
            minimise_block(
                &work.block, BlockHessian(work.hessian, size, 1), work.slope, work.trial,
                work.scratch, self.accuracy, MAX_PASSES,
            )
            if self.exact and not self.backtrack(work, &value):
                return
            memcpy(work.w, work.trial, size * sizeof(double))
            if not self.exact:
                return
            first, second = work.first, work.second

    cdef void find_slope(self, Work* work, const double* first) noexcept nogil:
        cdef Py_ssize_t width = self.z.shape[0], n = self.z.shape[1], j
        for j in range(work.block.size):
            work.slope[j] = (
                array_ops(False).dot(work.columns + j // width * n, 0, first + j % width * n, n)
                + work.taus[j] * (work.w[j] - work.x[j]) + work.concave[j]
            )

    cdef void find_hessian(self, Work* work, const double* second) noexcept nogil:
        cdef Py_ssize_t width = self.z.shape[0], n = self.z.shape[1], size = work.block.size
        cdef Py_ssize_t i, j, other, output, m
        cdef const double* column
        cdef double* weighted = work.z
        memset(work.hessian, 0, size * size * sizeof(double))
        for j in range(size):
            column, output = work.columns + j // width * n, j % width
            for other in range(width):
                if other != output and not self.loss.couples_outputs:
                    continue
                for i in range(n):
                    weighted[i] = column[i] * second[output * n + i]
                for i in range(n if self.loss.couples_outputs else 0):
                    if weighted[i]:
                        weighted[i] *= (
                            (other == output) - second[other * n + i] / self.loss.weights[i]
                        )
                for m in range(j // width + 1):
                    work.hessian[j * size + m * width + other] = array_ops(False).dot(
                        work.columns + m * n, 0, weighted, n
                    )
                    work.hessian[(m * width + other) * size + j] = (
                        work.hessian[j * size + m * width + other]
                    )
        for j in range(size):
            work.hessian[j * (size + 1)] += work.taus[j]

    cdef bint backtrack(self, Work* work, double* value) noexcept nogil:
        """Bring the trial point towards w until it is no worse; leave the loss evaluated there."""
        cdef Py_ssize_t width = self.z.shape[0], n = self.z.shape[1], j, _
        cdef double loss, change, step
        for _ in range(MAX_HALVINGS):
            memcpy(work.z, &self.z[0, 0], width * n * sizeof(double))
            change = rise(&work.block, work.w, work.trial)
            for j in range(work.block.size):
                step = work.trial[j] - work.x[j]
                array_ops(False).axpy(
                    step, work.columns + j // width * n, 0, work.z + j % width * n, n
                )
                change += (work.trial[j] - work.w[j]) * (
                    work.concave[j] + work.taus[j] * (step + work.w[j] - work.x[j]) / 2
                )
            loss = self.loss.evaluate(work.z, work.first, work.second)
            if loss - value[0] + change <= NOISE * abs(value[0]):
                value[0] = loss
                return True
            for j in range(work.block.size):
                work.trial[j] = (work.trial[j] + work.w[j]) / 2
        return False
