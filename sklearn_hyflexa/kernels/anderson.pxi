# The part of descent.pyx that extrapolates from recent sweeps.

cdef enum:
    MEMORY = 9  # sweeps that are mixed

# Shares whose sizes add up to more than this would magnify the images' rounding errors too far.
cdef double MOST_SHARES = 1000


cdef class Anderson:
    """Finds the mixture of recent sweeps whose moves most nearly cancel.

    It keeps where each sweep ended, its move in the columns' own scales, and the Hessian's image
    there. The image is linear in the point, so that of a mixture reads no line.
    """

    def __init__(self, Surrogate model, Py_ssize_t capacity):
        self.model, self.start = model, np.empty(capacity)
        self.points, self.moves = np.empty((2, MEMORY, capacity))
        self.images = np.empty((MEMORY, model.hessian.image.shape[0]))
        self.products = np.empty((MEMORY, MEMORY))

    cdef void restart(self) noexcept nogil:
        self.count = 0
        copy(&self.start[0], self.model.y, self.model.size)

    cdef void record(self) noexcept nogil:
        """Remember the sweep that has just ended, in place of the oldest."""
        cdef Py_ssize_t size = self.model.size, span = self.model.hessian.span, line, j, k
        cdef Py_ssize_t newest = self.count % MEMORY
        cdef double* move = &self.moves[newest, 0]
        cdef const double* y = self.model.y
        for line in range(self.model.hessian.n_selected):
            for j in range(line * span, (line + 1) * span):
                move[j] = self.model.hessian.scales[line] * (y[j] - self.start[j])
        copy(&self.points[newest, 0], y, size)
        copy(&self.start[0], y, size)
        self.model.hessian.settle()
        copy(&self.images[newest, 0], &self.model.hessian.image[0], self.model.hessian.image_size)
        self.count += 1
        for k in range(min(self.count, MEMORY)):
            self.products[k, newest] = self.products[newest, k] = dot(move, &self.moves[k, 0], size)

    cdef void extrapolate(self) noexcept nogil:
        """Move to the mixture, or forget the sweeps if the model is no lower there."""
        cdef double[MEMORY] shares
        cdef Py_ssize_t count = min(self.count, MEMORY), size = self.model.size, j, k
        cdef Py_ssize_t newest = (self.count - 1) % MEMORY
        cdef const double* y = self.model.y
        cdef double* mixed = &self.start[0]
        cdef const double* point
        if count < 2 or not self.find_shares(shares, count):
            return
        for k in range(count):
            point = &self.points[k, 0]
            for j in range(size if k != newest else 0):
                mixed[j] += shares[k] * (point[j] - y[j])
        copy(self.model.trial, mixed, size)
        self.model.confine_trial()
        cdef double energy = self.model.energy()
        self.model.hessian.mix_images(shares, &self.images[0, 0], count, newest)
        if not self.model.move_to_trial(mixed, energy, &self.images[newest, 0]):
            self.count = 0
        copy(&self.start[0], self.model.y, size)

    cdef bint find_shares(self, double* shares, Py_ssize_t count) noexcept nogil:
        """Minimise |shares @ moves| where the shares sum to one."""
        cdef double[MEMORY][MEMORY] products
        cdef double scale, total = 0, spread = 0
        cdef Py_ssize_t j, k, m
        for k in range(count):
            copy(products[k], &self.products[k, 0], count)
            products[k][k] *= 1 + 1e-12  # the moves are often dependent
            shares[k] = 1
        for k in range(count):  # Gaussian elimination on the upper triangle
            if not products[k][k] > 0:
                return False
            for m in range(k + 1, count):
                scale = products[k][m] / products[k][k]
                shares[m] -= scale * shares[k]
                for j in range(m, count):
                    products[m][j] -= scale * products[k][j]
        for k in range(count - 1, -1, -1):
            for m in range(k + 1, count):
                shares[k] -= products[k][m] * shares[m]
            shares[k] /= products[k][k]
            total += shares[k]
        for k in range(count):
            shares[k] /= total
            spread += fabs(shares[k])
        return total > 0 and spread < MOST_SHARES
