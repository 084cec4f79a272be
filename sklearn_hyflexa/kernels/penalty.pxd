from .block cimport Block


cdef class BlockPenalty:
    cdef readonly const Py_ssize_t[::1] starts
    cdef readonly const double[::1] weights, lower, upper
    cdef readonly double l1, group, ridge, knee, taper
    cdef readonly bint bounded
    cdef public double alpha

    cdef inline Block block(self, Py_ssize_t index) noexcept nogil:
        return self.block_at(index, self.alpha)

    cdef inline Block block_at(self, Py_ssize_t index, double alpha) noexcept nogil:
        cdef Py_ssize_t start = self.starts[index]
        cdef double strength = alpha * self.weights[index]
        cdef Block block
        block.size = self.starts[index + 1] - start
        block.l1, block.group = strength * self.l1, strength * self.group
        if block.size == 1:
            block.l1, block.group = block.l1 + block.group, 0
        block.ridge, block.knee = strength * self.ridge, strength * self.knee
        block.taper = self.taper
        block.lower = &self.lower[start] if self.bounded else NULL
        block.upper = &self.upper[start] if self.bounded else NULL
        return block
