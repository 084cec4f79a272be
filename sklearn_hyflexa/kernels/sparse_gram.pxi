# The part of gram.pyx that multiplies sparse columns, as a sum of the rows' outer products.

cdef class SparseGram(Gram):
    """Eager, and in double precision. It keeps the working set's columns by rows."""

    cdef bint is_transposed
    cdef Py_ssize_t[::1] starts
    cdef int32_t[::1] columns
    cdef float[::1] values

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1:
        self.is_transposed &= slots.shape[0] == self.n_slots == self.scales.shape[0]
        if slots.shape[0] < self.scales.shape[0]:  # new lines cost as much as all do
            self.slot_of[:] = -1
            slots = slots[:0]
        return Gram.keep(self, slots)

    cdef int make_room(self, Py_ssize_t n_entries) except -1 with gil:
        self.starts = np.zeros(self.n_rows + 2, np.intp)
        self.columns, self.values = np.empty(n_entries, np.int32), np.empty(n_entries, np.float32)
        return 0

    cdef int transpose(self) except -1 nogil:
        cdef Py_ssize_t n_entries = 1, j, at, i, count
        for j in range(self.places.shape[0]):
            n_entries += self.matrix.count(self.places[j])
        self.make_room(n_entries)
        cdef double* values = <double*>allocate(2 * self.n_rows * sizeof(double))
        cdef int32_t* rows = <int32_t*>(values + self.n_rows)
        cdef Py_ssize_t* ends = &self.starts[1]
        for j in range(self.places.shape[0]):
            self.matrix.compress(self.places[j], rows, values)
            for i in range(self.matrix.count(self.places[j])):
                ends[rows[i] + 1] += 1
        for i in range(self.n_rows):
            ends[i + 1] += ends[i]
        for j in range(self.places.shape[0]):
            count = self.matrix.count(self.places[j])
            self.matrix.compress(self.places[j], rows, values)
            for i in range(count):
                at = ends[rows[i]]
                ends[rows[i]] += 1
                self.columns[at], self.values[at] = j, values[i] * self.factors[j]
        release(values)
        self.is_transposed = True
        return 0

    cdef int extend(self, Py_ssize_t n_old) except -1 nogil:
        if not self.is_transposed:
            self.transpose()
        return Gram.extend(self, n_old)

    cdef double price(self) noexcept nogil:
        cdef double n_entries = <double>self.values.shape[0] * self.width
        return GATHER_COST * (n_entries * (3 + n_entries / self.n_rows / 2) + self.n_slots ** 2)

    cdef Py_ssize_t count_tasks(self, Py_ssize_t n_old) noexcept nogil:
        cdef double fixed = 20.0 * self.n_slots * self.n_slots + PRODUCTS_TO_SHARE
        return <Py_ssize_t>min(self.matrix.team.size, 1 + self.price() / fixed)

    cdef int multiply(
        self, Py_ssize_t n_old, Py_ssize_t task, Py_ssize_t n_tasks, char* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef Py_ssize_t width = self.width, used, i, j, k, m, start
        cdef const float* values = &self.values[0]
        cdef const int32_t* columns = &self.columns[0]
        cdef const double* ties = &self.ties[0, 0]
        cdef Entries entries = Entries(values, columns, True, True)
        cdef double* line
        cdef double curvature, weighted
        for used in range(task * self.n_used // n_tasks, (task + 1) * self.n_used // n_tasks):
            start = self.starts[self.rows[used]]
            for k in range(width):
                for m in range(0 if self.is_coupled else k, width if self.is_coupled else k + 1):
                    curvature = self.roots[k, used] * self.roots[k, used]
                    if m != k:
                        curvature = -ties[k * self.n_used + used] * ties[m * self.n_used + used]
                    for i in range(start, self.starts[self.rows[used] + 1]):
                        line = <double*>out + (columns[i] * width + k) * stride + m
                        weighted = curvature * values[i]
                        line[0] += weighted
                        line += width
                        if width == 1:
                            scatter(entries, start, i + 1, 0, weighted, line)
                        else:
                            for j in range(start, i + 1):
                                line[columns[j] * width] += weighted * values[j]
        return 0
