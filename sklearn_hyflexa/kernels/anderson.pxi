# The part of descent.pyx that extrapolates from recent sweeps.

cdef enum:
    MEMORY = 5  # sweeps between extrapolations


cdef class Anderson:
    """Finds the mixture of recent iterates whose moves most nearly cancel."""

    def __init__(self, Surrogate model, Py_ssize_t capacity):
        self.model, self.iterates = model, np.empty((MEMORY + 1, capacity))

    cdef void restart(self) noexcept nogil:
        self.count = 0
        self.record()

    cdef bint record(self) noexcept nogil:
        """Remember the model's point, and say whether it is time to extrapolate."""
        memcpy(&self.iterates[self.count, 0], self.model.y, self.model.size * sizeof(double))
        self.count += 1
        return self.count > MEMORY

    cdef void extrapolate(self) noexcept nogil:
        cdef double[MEMORY] shares
        cdef Py_ssize_t j, k
        cdef const double* y = self.model.y
        cdef double* trial = self.model.trial
        if not self.find_shares(shares):
            return
        for j in range(self.model.size):
            trial[j] = y[j]
            for k in range(MEMORY - 1):
                trial[j] += shares[k] * (self.iterates[k + 1, j] - y[j])
        self.model.confine_trial()
        self.model.accept_trial()

    cdef bint find_shares(self, double* shares) noexcept nogil:
        """Minimise |shares @ moves| where the shares sum to one, in the columns' own scales."""
        cdef double[MEMORY][MEMORY] products
        cdef double[MEMORY] moves
        cdef double scale, total = 0
        cdef Py_ssize_t width = self.model.hessian.span, column, j, k, m
        memset(products, 0, sizeof(products))
        for column in range(self.model.hessian.n_selected):
            scale = self.model.hessian.scales[column]
            for j in range(column * width, (column + 1) * width):
                if self.model.y[j] != 0:
                    for k in range(MEMORY):
                        moves[k] = scale * (self.iterates[k + 1, j] - self.iterates[k, j])
                        for m in range(k + 1):
                            products[m][k] += moves[m] * moves[k]
        for k in range(MEMORY):
            products[k][k] *= 1 + 1e-12  # the moves are often dependent
            shares[k] = 1
        for k in range(MEMORY):  # Gaussian elimination on the upper triangle
            if not products[k][k] > 0:
                return False
            for m in range(k + 1, MEMORY):
                scale = products[k][m] / products[k][k]
                shares[m] -= scale * shares[k]
                for j in range(m, MEMORY):
                    products[m][j] -= scale * products[k][j]
        for k in range(MEMORY - 1, -1, -1):
            for m in range(k + 1, MEMORY):
                shares[k] -= products[k][m] * shares[m]
            shares[k] /= products[k][k]
            total += shares[k]
        for k in range(MEMORY):
            shares[k] /= total
        return total > 0
