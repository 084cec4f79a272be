# The part of descent.pyx that takes Newton steps on a face: the variables at no kink or bound.

cdef enum:
    FACTORISING_SPEED = 3  # multiply-adds of LAPACK in the time that a sweep takes for one
    HALVINGS = 2

# Added to the unit diagonal. On a singular face the step then runs along the flat direction to
# the next kink.
cdef double JITTER = 1e-12
# A group's norm is flat along the group, so on a singular face a step can run far past the origin.
# After a step that had to be cut, that direction keeps a share of the curvature across it: at
# first this share, which then changes by this factor. With all of it the model lies above the norm.
cdef double FIRST_DAMPING = 1e-3, DAMPING_FACTOR = 5


cdef class FaceNewton:
    """Works in the Gram matrix's units, on a factor whose labels are its slots."""

    def __init__(self, Surrogate model, Py_ssize_t capacity):
        self.model, self.gram = model, model.hessian
        self.factor = self.gram.factor
        self.variable_at, self.block_of, self.face = np.empty((3, capacity), np.intp)
        self.ridges, self.residuals, self.direction, self.column = np.empty(
            (4, max(capacity, self.factor.size) + 1)
        )

    cdef double survey(self) noexcept nogil:
        """Find the face, and return the work that a step on it would take."""
        cdef Py_ssize_t i, j, at, n_kept = 0
        cdef double y
        cdef Block block
        self.variable_at[:self.gram.n_slots] = -1
        self.n_free = 0
        for i in range(self.model.n_blocks):
            block, at = self.model.penalty.block(self.model.blocks[i]), self.model.starts[i]
            if block.group and is_zero(self.model.y + at, block.size):
                continue
            for j in range(block.size):
                y = self.model.y[at + j]
                if (y or not block.l1) and lowest(&block, j) < y < highest(&block, j):
                    self.variable_at[self.gram.slots[at + j]], self.block_of[at + j] = at + j, i
                    self.face[self.n_free] = at + j
                    self.n_free += 1
        if self.factor.stamp == self.stamp():
            for i in range(self.factor.size):
                n_kept += self.member(i) >= 0
        self.n_changes = self.n_free + self.factor.size - 2 * n_kept
        return <double>self.n_free * self.n_free * (2 + min(self.n_changes, self.fresh_cost()))

    cdef double stamp(self) noexcept nogil:
        """A factor stays valid while this does. A group's Hessian changes with every step."""
        if self.model.penalty.group:
            return NAN
        return self.model.penalty.alpha * self.model.penalty.ridge

    cdef double fresh_cost(self) noexcept nogil:
        """A new factor takes as long as this many changes to the old one."""
        return 1 + self.n_free / (6.0 * FACTORISING_SPEED)

    cdef double step(self, double allowance) noexcept nogil:
        """Step on the face last surveyed. Return the work of dropping variables on the way."""
        cdef double work = 0, share
        cdef Py_ssize_t i, j
        self.linearise()
        if self.n_changes < self.fresh_cost() and self.factor.stamp == self.stamp():
            self.update_factor()
        elif not self.renew_factor():
            return 0
        memcpy(self.model.trial, self.model.y, self.model.size * sizeof(double))
        while self.factor.size and work <= allowance:
            for i in range(self.factor.size):
                self.direction[i] = -self.residuals[self.member(i)]
            self.factor.solve(&self.direction[0])
            share = self.advance()
            if share == 1:
                break
            for j in range(self.n_free):
                self.residuals[self.face[j]] *= 1 - share
            work += 3.0 * self.factor.size * self.factor.size

        self.model.confine_trial()
        if self.model.accept_trial():
            self.damping /= DAMPING_FACTOR
        elif self.model.penalty.group:
            self.damping = min(max(DAMPING_FACTOR * self.damping, FIRST_DAMPING), 1)
            self.backtrack()
        return work

    cdef void backtrack(self) noexcept nogil:
        cdef Py_ssize_t j, _
        for _ in range(HALVINGS):
            for j in range(self.model.size):
                self.model.trial[j] = (self.model.trial[j] + self.model.y[j]) / 2
            if self.model.accept_trial():
                break

    cdef Py_ssize_t member(self, Py_ssize_t i) noexcept nogil:
        """The variable in a row of the factor; -1 if it has left the face or the working set."""
        return self.variable_at[self.factor.labels[i]] if self.factor.labels[i] >= 0 else -1

    cdef void linearise(self) noexcept nogil:
        """Find the gradient on the face, and what the penalty adds to the Hessian's diagonal."""
        cdef Py_ssize_t i, j, current = -1
        cdef double stiff = 0, y
        cdef Block block
        self.gram.slopes(0, self.model.size, self.model.slope)
        for i in range(self.n_free):
            j = self.face[i]
            if self.block_of[j] != current:
                current = self.block_of[j]
                block = self.model.penalty.block(self.model.blocks[current])
                stiff = stiffness(&block, self.model.y + self.model.starts[current])
            y = self.model.y[j]
            self.ridges[j] = stiff / self.gram.scales[j] / self.gram.scales[j] + JITTER
            self.residuals[j] = (
                self.model.gradient[j] + self.model.slope[j]
                + subgradient(&block, y, stiff) + concave_slope(&block, y)
            ) / self.gram.scales[j]

    cdef bint renew_factor(self) noexcept nogil:
        cdef Py_ssize_t i, m
        cdef double* row
        for i in range(self.n_free):
            self.factor.labels[i] = self.gram.slots[self.face[i]]
        for i in range(self.n_free):
            row = &self.factor.upper[i, 0]
            for m in range(i, self.n_free):
                row[m] = self.gram.entry(self.factor.labels[i], self.factor.labels[m])
            row[i] += self.ridges[self.face[i]]
            if self.model.penalty.group:
                self.flatten_radially(i, row)
        self.factor.stamp = self.stamp()
        return self.factor.factorise(self.n_free)

    cdef void flatten_radially(self, Py_ssize_t i, double* row) noexcept nogil:
        """A group's norm has no curvature along y: subtract group * outer(y, y) / |y|^3."""
        cdef Py_ssize_t j = self.face[i], owner = self.block_of[j]
        cdef Block block = self.model.penalty.block(self.model.blocks[owner])
        cdef double radius = length(self.model.y + self.model.starts[owner], block.size)
        cdef double factor = block.group / radius * (self.model.y[j] / radius) / self.gram.scales[j]
        factor *= 1 - self.damping
        while block.group and i < self.n_free and self.block_of[self.face[i]] == owner:
            j = self.face[i]
            row[i] -= factor * (self.model.y[j] / radius) / self.gram.scales[j]
            i += 1

    cdef void update_factor(self) noexcept nogil:
        cdef Py_ssize_t i, j, m, slot
        for i in range(self.factor.size - 1, -1, -1):
            if self.member(i) < 0:
                self.factor.remove(i, &self.column[0])
        for i in range(self.n_free):
            self.model.scratch[self.face[i]] = False  # whether it is in the factor
        for i in range(self.factor.size):
            self.model.scratch[self.member(i)] = True
        for i in range(self.n_free):
            j = self.face[i]
            if not self.model.scratch[j]:
                slot = self.gram.slots[j]
                for m in range(self.factor.size):
                    self.column[m] = self.gram.entry(slot, self.factor.labels[m])
                self.column[self.factor.size] = self.gram.entry(slot, slot) + self.ridges[j]
                self.factor.append(slot, &self.column[0], JITTER)

    cdef double advance(self) noexcept nogil:
        """Move the trial point along the direction, and return the share of the way it went.

        The first variable to meet a kink or a bound stops it, and leaves the factor.
        """
        cdef Py_ssize_t i, j, owner, blocker = -1
        cdef double share = 1, stop = 0, wall, y, step
        cdef double* trial = self.model.trial
        cdef Block block
        for i in range(self.factor.size):
            j = self.member(i)
            owner, y = self.block_of[j], trial[j]
            block = self.model.penalty.block(self.model.blocks[owner])
            step = self.direction[i] = self.direction[i] / self.gram.scales[j]
            wall = clip(&block, j - self.model.starts[owner], y + step)
            if block.l1 and not wall * y > 0:
                wall = 0
            if wall != y + step and (wall - y) / step < share:
                share, blocker, stop = (wall - y) / step, i, wall
        for i in range(self.factor.size):
            trial[self.member(i)] += share * self.direction[i]
        if blocker >= 0:
            trial[self.member(blocker)] = stop
            self.factor.remove(blocker, &self.column[0])
        return share
