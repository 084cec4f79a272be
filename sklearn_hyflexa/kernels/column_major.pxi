# The part of dense.pyx for a matrix whose columns are contiguous.

cdef class ColumnMajor(Dense):
    cdef int sum_down(
        self, Product product, const double* shifts, const double* weights
    ) except -1 nogil:
        # The more vectors there are, the more columns should share each read of them.
        cdef Py_ssize_t n_tiles = max(
            pieces(TASK_ENTRIES, TILE * self.n_rows), min(product.n_vectors // 2, 4)
        )
        cdef Tiling job = Tiling(
            self.storage, product, shifts, weights, TILE * n_tiles, self.n_rows
        )
        return self.team.spread(
            column_moments if weights else correlate_columns, &job, count_tiles(&job)
        )

    cdef int combine_into(self, Product product) except -1 nogil:
        cdef Py_ssize_t n_tasks = pieces(self.n_rows, (4 if product.n_vectors == 1 else 1) * STRIPE)
        if self.n_rows * product.n_columns * product.n_vectors >= TASK_ENTRIES:
            n_tasks = self.team.size * pieces(n_tasks, self.team.size)
        cdef Tiling job = Tiling(
            self.storage, product, &self.means[0], NULL, product.n_columns,
            32 * pieces(self.n_rows, 32 * n_tasks),
        )
        return self.team.spread(combine_columns, &job, count_tiles(&job))


cdef inline int locate(
    const Tiling* job, Py_ssize_t j, Py_ssize_t right, Py_ssize_t top, const void** x, double* shift
) noexcept nogil:
    """Point at the tile of columns from j, repeating the last; return how many are real."""
    cdef Py_ssize_t t, column
    for t in range(TILE):
        column = job.product.columns[min(j + t, right - 1)]
        x[t], shift[t] = entry(&job.storage, top, column), job.shifts[column]
    return min(TILE, right - j)


cdef void correlate_columns(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Tiling* job = <Tiling*>data
    cdef Tile tile = tile_of(job, task)
    cdef const void* x[2 * TILE]
    cdef double[TILE] shift
    cdef double[PANEL * TILE] sums
    cdef double* out
    cdef Py_ssize_t n = tile.bottom, n_vectors = job.product.n_vectors, top, j, first, k, t, count
    cdef Py_ssize_t height = n if n_vectors == 1 else pieces(n, pieces(n, STRIPE))
    for top from 0 <= top < n by height:
        for j from tile.left <= j < tile.right by TILE:
            if j + TILE < tile.right or top + height >= n:
                locate(job, j + TILE, job.product.n_columns, top, x + TILE, shift)
            else:
                locate(job, tile.left, tile.right, top + height, x + TILE, shift)
            count = locate(job, j, tile.right, top, x, shift)
            for first from 0 <= first < n_vectors by PANEL:
                job.storage.ops.dot_tile(
                    x, shift, False, job.product.vectors + first * n + top, n,
                    min(PANEL, n_vectors - first), min(height, n - top), sums,
                )
                for k in range(min(PANEL, n_vectors - first)):
                    out = job.product.out + (first + k) * job.product.n_columns + j
                    for t in range(count):
                        out[t] = sums[k * TILE + t] + (out[t] if top else 0)


cdef void column_moments(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Tiling* job = <Tiling*>data
    cdef Tile tile = tile_of(job, task)
    cdef const void* x[TILE]
    cdef double[TILE] shift
    cdef double[3 * TILE] sums
    cdef Py_ssize_t j, k, t, count
    for j from tile.left <= j < tile.right by TILE:
        count = locate(job, j, tile.right, 0, x, shift)
        job.storage.ops.moments_tile(x, shift, job.weights, job.product.vectors, tile.bottom, sums)
        for k in range(3):
            for t in range(count):
                job.product.out[k * job.product.n_columns + j + t] = sums[k * TILE + t]


cdef void combine_columns(void* data, Py_ssize_t task) noexcept nogil:
    """Vectors share each read of a column, unless most of their coefficients are zero."""
    cdef const Tiling* job = <Tiling*>data
    cdef Py_ssize_t n_vectors = job.product.n_vectors, size = n_vectors * job.product.n_columns
    cdef Py_ssize_t n_nonzero = 0, first, j
    for j in range(size if n_vectors > 1 else 0):
        n_nonzero += job.product.vectors[j] != 0
    cdef Py_ssize_t panel = PANEL if 3 * n_nonzero > size else 1
    for first from 0 <= first < n_vectors by panel:
        mix_columns(job, tile_of(job, task), first, min(panel, n_vectors - first))


cdef void mix_columns(
    const Tiling* job, Tile tile, Py_ssize_t first, Py_ssize_t n_vectors
) noexcept nogil:
    cdef const void* x[MIX]
    cdef double[MIX] shift
    cdef double[PANEL * MIX] coefs
    cdef Py_ssize_t n = job.storage.n_rows, m = tile.right, count = 0, j, k, column
    cdef bint is_used
    for j in range(m):
        is_used, column = False, job.product.columns[j]
        for k in range(n_vectors):
            coefs[k * MIX + count] = job.product.vectors[(first + k) * m + j]
            is_used |= coefs[k * MIX + count] != 0
        x[count], shift[count] = entry(&job.storage, tile.top, column), job.shifts[column]
        count += is_used
        if count == MIX or (count and j == m - 1):
            job.storage.ops.mix(
                coefs, x, count, shift, False, job.product.out + first * n + tile.top, n, n_vectors,
                tile.bottom - tile.top,
            )
            count = 0
