# The part of gram.pyx that multiplies dense columns, a band of the rows at a time.

cdef enum:
    LINE_BYTES = 3072  # of a band: seven lines stay in the first-level cache
    PRODUCTS_TO_SHARE = 1 << 21
    ROWS_TO_SHARE = 300  # fewer do not repay a task's own copy of the matrix


# Rising slots, whose first `n_old` are known; -1 - k stands for the intercept of output k.
cdef struct Lines:
    Py_ssize_t* slots
    Py_ssize_t count, n_old


cdef class DenseGram(Gram):
    cdef Py_ssize_t count_tasks(self, Py_ssize_t n_old) noexcept nogil:
        cdef double work = <double>self.n_used * self.n_slots * (self.n_slots - n_old + 50)
        cdef double most = min(self.matrix.team.size, 1 + self.n_used // ROWS_TO_SHARE)
        return <Py_ssize_t>min(most, 1 + work / PRODUCTS_TO_SHARE)

    cdef int multiply(
        self, Py_ssize_t n_old, Py_ssize_t task, Py_ssize_t n_tasks, char* out, Py_ssize_t stride
    ) noexcept nogil:
        """Lines of different outputs meet through the rows' ties, and the others in their own."""
        cdef Py_ssize_t top = task * self.n_used // n_tasks
        cdef Py_ssize_t bottom = (task + 1) * self.n_used // n_tasks
        cdef Py_ssize_t width = self.width, order = width + self.n_slots, i, j, k, at
        cdef Py_ssize_t item = 4 if self.single else 8
        cdef Lines lines = Lines(<Py_ssize_t*>malloc(order * sizeof(Py_ssize_t)), order, 0)
        cdef char* own
        cdef int failed = 0
        if not lines.slots:
            return 1
        if width == 1 or self.is_coupled:
            for i in range(order):
                lines.slots[i] = i - width if i >= width else -1 - i
            lines.n_old = width + n_old
            failed = self.add_products(lines, self.is_coupled, top, bottom, out, stride)
        for k in range(width if width > 1 else 0):
            lines.slots[0], lines.count, lines.n_old = -1 - k, 1, 1
            for i in range(self.n_slots):
                if self.line_at[i] % width == k:
                    lines.slots[lines.count] = i
                    lines.count += 1
                    lines.n_old += i < n_old
            own = <char*>malloc(lines.count * lines.count * item)
            if not own:
                failed = 1
                break
            memset(own, 0, lines.count * lines.count * item)
            failed |= self.add_products(lines, False, top, bottom, own, lines.count)
            for i in range(lines.n_old, lines.count):
                for j in range(i + 1):
                    at = (lines.slots[i] - n_old) * stride + (width + lines.slots[j] if j else k)
                    memcpy(
                        out + at * item, own + ((i - lines.n_old) * lines.count + j) * item, item
                    )
            free(own)
        free(lines.slots)
        return failed

    cdef int add_products(
        self, Lines lines, bint are_tied, Py_ssize_t top, Py_ssize_t bottom, char* out,
        Py_ssize_t stride,
    ) noexcept nogil:
        """Add the new lines' products, weighted by the roots; or subtract them, by the ties."""
        cdef Py_ssize_t item = 4 if self.single else 8, first, n, i
        if lines.n_old == lines.count or top == bottom:
            return 0
        cdef Py_ssize_t height = pieces(bottom - top, pieces(bottom - top, LINE_BYTES // item))
        cdef Py_ssize_t length = PADDING * (pieces(height, PADDING) | 1)  # odd suits the cache
        cdef char* memory = <char*>malloc(lines.count * (length * item + 16) + 64)
        if not memory:
            return 1
        cdef char* band = memory + (64 - <size_t>memory % 64)
        for first from top <= first < bottom by height:
            n = min(height, bottom - first)
            self.pack_band(lines, are_tied, first, n, band, length * item)
            for i in range(lines.count):
                memset(band + (i * length + n) * item, 0, (length - n) * item)
            array_ops(self.single).rough_products(
                band, length, lines.n_old, lines.count, -1 if are_tied else 1, out, stride
            )
        free(memory)
        return 0

    cdef void pack_band(
        self, Lines lines, bint are_tied, Py_ssize_t top, Py_ssize_t n, char* band,
        Py_ssize_t stride,
    ) noexcept nogil:
        """Pack each run of lines that have one output. Their columns are listed after the band."""
        cdef Py_ssize_t* places = <Py_ssize_t*>(band + lines.count * stride)
        cdef double* factors = <double*>(places + lines.count)
        cdef const double* weights
        cdef Py_ssize_t start = 0, stop, k, i
        while start < lines.count:
            stop, k = start + 1, -1 - lines.slots[start]
            if k < 0:
                stop, k = start, self.line_at[lines.slots[start]] % self.width
                while stop < lines.count and self.line_at[lines.slots[stop]] % self.width == k:
                    i = self.line_at[lines.slots[stop]] // self.width
                    places[stop], factors[stop] = self.places[i], self.factors[i]
                    stop += 1
            weights = &self.ties[0, 0] + k * self.n_used + top if are_tied else &self.roots[k, top]
            if lines.slots[start] >= 0:
                self.matrix.pack_into(Packing(
                    places + start, factors + start, stop - start, &self.rows[top], weights, n,
                    band + start * stride, stride, self.single,
                ))
            elif self.single:
                for i in range(n):
                    (<float*>(band + start * stride))[i] = weights[i]
            else:
                memcpy(band + start * stride, weights, n * sizeof(double))
            start = stop
