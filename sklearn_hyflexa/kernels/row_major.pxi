# The part of dense.pyx for a matrix whose rows are contiguous, or that has any other strides.

cdef enum:
    # Once one column in this many is wanted, whole rows are read faster than they are picked from.
    PICKING_LIMIT = 5
    MOST_BANDS = 16  # of rows, each with its own partial sums


cdef class RowMajor(Dense):
    """A task's product is over the columns that are read: `columns` holds their offsets in a row,
    or is NULL if whole rows are read in place. `shifts` has an entry for each of them.
    """

    cdef int sum_down(
        self, Product product, const double* shifts, const double* weights
    ) except -1 nogil:
        cdef Tiling job = self.plan(product, shifts)
        cdef Py_ssize_t m = job.product.n_columns, across = pieces(m, STRIPE), band, j, k
        cdef Py_ssize_t n_tasks = min(MOST_BANDS, m * self.n_rows // TASK_ENTRIES + 1)
        job.weights, job.width = weights, pieces(m, across)
        job.height = pieces(self.n_rows, pieces(n_tasks, across))
        cdef Py_ssize_t n_bands = pieces(self.n_rows, job.height), r = product.n_vectors
        cdef double* memory = <double*>allocate((n_bands * r + 2) * m * sizeof(double))
        cdef const double* sums
        job.product.out = memory + 2 * m
        self.pick(&job, product, memory)
        self.team.spread(row_moments if weights else correlate_rows, &job, count_tiles(&job))
        clear(product.out, r * product.n_columns)
        for band in range(n_bands):
            for k in range(r):
                sums = job.product.out + (band * r + k) * m
                for j in range(product.n_columns):
                    product.out[k * product.n_columns + j] += sums[
                        j if job.product.columns else product.columns[j]
                    ]
        release(memory)
        return 0

    cdef int combine_into(self, Product product) except -1 nogil:
        cdef Tiling job = self.plan(product, &self.means[0])
        cdef Py_ssize_t m = job.product.n_columns, j, k
        cdef double* memory = <double*>allocate((product.n_vectors + 2) * m * sizeof(double))
        self.pick(&job, product, memory)
        if not job.product.columns:
            job.product.vectors = memory
            for k in range(product.n_vectors):
                for j in range(product.n_columns):
                    memory[k * m + product.columns[j]] = product.vectors[k * product.n_columns + j]
        job.width, job.height = m, TILE * pieces(TASK_ENTRIES, TILE * m)
        self.team.spread(combine_rows, &job, count_tiles(&job))
        release(memory)
        return 0

    cdef Tiling plan(self, Product product, const double* shifts) noexcept nogil:
        cdef bint is_contiguous = self.storage.column_stride == self.storage.itemsize
        if is_contiguous and product.n_columns * PICKING_LIMIT >= self.n_columns:
            product.columns, product.n_columns = NULL, self.n_columns
        return Tiling(self.storage, product, shifts, NULL, 1, 1)

    cdef void pick(self, Tiling* job, Product product, double* memory) noexcept nogil:
        """If columns are to be picked, write their shifts and their offsets to `memory`."""
        cdef Py_ssize_t* offsets = <Py_ssize_t*>(memory + product.n_columns)
        cdef Py_ssize_t step = self.storage.column_stride // self.storage.itemsize, j
        if job.product.columns:
            for j in range(product.n_columns):
                memory[j], offsets[j] = job.shifts[product.columns[j]], product.columns[j] * step
            job.shifts, job.product.columns = memory, offsets


cdef inline void read_rows(
    const Tiling* job, Tile tile, Py_ssize_t first, int count, double* buffer, const void** x
) noexcept nogil:
    """Point at the tile's part of some rows, repeating its last."""
    cdef Py_ssize_t t, row
    for t in range(count):
        row = min(first + t, tile.bottom - 1)
        if job.product.columns:
            x[t] = buffer + t * STRIPE
            job.storage.ops.gather(
                entry(&job.storage, row, 0), job.product.columns + tile.left,
                tile.right - tile.left, <void*>x[t],
            )
        else:
            x[t] = entry(&job.storage, row, tile.left)


cdef void correlate_rows(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Tiling* job = <Tiling*>data
    cdef Tile tile = tile_of(job, task)
    cdef const void* x[MIX]
    cdef double[PANEL * MIX] factors
    cdef double[MIX * STRIPE] buffer
    cdef Py_ssize_t n = job.storage.n_rows, m = job.product.n_columns, r = job.product.n_vectors
    cdef double* sums = job.product.out + tile.top // job.height * r * m + tile.left
    cdef Py_ssize_t i, first, k, t, count
    for i from tile.top <= i < tile.bottom by MIX:
        count = min(MIX, tile.bottom - i)
        read_rows(job, tile, i, count, buffer, x)
        for first from 0 <= first < r by PANEL:
            for k in range(min(PANEL, r - first)):
                for t in range(count):
                    factors[k * MIX + t] = job.product.vectors[(first + k) * n + i + t]
            job.storage.ops.mix(
                factors, x, count, job.shifts + tile.left, True, sums + first * m, m,
                min(PANEL, r - first), tile.right - tile.left,
            )


cdef void row_moments(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Tiling* job = <Tiling*>data
    cdef Tile tile = tile_of(job, task)
    cdef const void* x[TILE]
    cdef double[TILE] weights, vector
    cdef double[TILE * STRIPE] buffer
    cdef Py_ssize_t m = job.product.n_columns, i, t
    for i from tile.top <= i < tile.bottom by TILE:
        read_rows(job, tile, i, TILE, buffer, x)
        for t in range(TILE):
            weights[t] = job.weights[i + t] if i + t < tile.bottom else 0
            vector[t] = job.product.vectors[i + t] if i + t < tile.bottom else 0
        job.storage.ops.row_moments_tile(
            x, job.shifts + tile.left, weights, vector, tile.right - tile.left,
            job.product.out + tile.top // job.height * 3 * m + tile.left, m,
        )


cdef void combine_rows(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Tiling* job = <Tiling*>data
    cdef Tile tile = tile_of(job, task)
    cdef const void* x[2 * TILE]
    cdef double[PANEL * TILE] sums
    cdef double[TILE * STRIPE] buffer
    cdef Py_ssize_t n = job.storage.n_rows, m = job.product.n_columns, r = job.product.n_vectors
    cdef Py_ssize_t i, left, first, k, t
    for i from tile.top <= i < tile.bottom by TILE:
        for left from 0 <= left < m by STRIPE:
            tile.left, tile.right = left, min(left + STRIPE, m)
            read_rows(job, tile, i, TILE, buffer, x)
            for t in range(TILE):
                x[TILE + t] = entry(&job.storage, min(i + TILE + t, n - 1), left)
            for first from 0 <= first < r by PANEL:
                job.storage.ops.dot_tile(
                    x, job.shifts + left, True, job.product.vectors + first * m + left, m,
                    min(PANEL, r - first), tile.right - left, sums,
                )
                for k in range(min(PANEL, r - first)):
                    for t in range(min(TILE, tile.bottom - i)):
                        job.product.out[(first + k) * n + i + t] += sums[k * TILE + t]
