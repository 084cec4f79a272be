"""A matrix of genotype calls at two bits each, and of covariates, read without unpacking it.

A variant has four values, so a table of them also imputes and centres it. Most operations decode a
piece of a column into the first-level cache, and go on as for a dense one.
"""

import numpy as np

from libc.math cimport isnan
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free, malloc

from .matrix cimport TASK_ENTRIES, Matrix, Packing, Product
from .team cimport Team
from .vector cimport MIX, TILE, address, allocate, array_ops, clear, dot, pieces, release, total


cdef extern from "calls.h" nogil:
    ctypedef struct CallOps:
        double mean(const uint8_t*, Py_ssize_t) noexcept nogil
        void unpack(const uint8_t*, const double*, Py_ssize_t, double*) noexcept nogil
        double dot(const uint8_t*, const double*, const double*, Py_ssize_t) noexcept nogil
        void moments(
            const uint8_t*, const double*, const double*, const double*, Py_ssize_t, double*
        ) noexcept nogil
        int look_up(
            const uint8_t**, const double*, Py_ssize_t, const double*, Py_ssize_t, Py_ssize_t,
            double*,
        ) noexcept nogil

    const CallOps* hyflexa_call_ops(int portable)


cdef enum:
    PIECE = 512  # rows that are decoded at once
    STRIPE = 1 << 14  # rows of a vector that stay in the second-level cache
    PANEL = 16  # vectors that meet the decoded pieces in one call
    TASK_COLUMNS = 16  # at least, so that they share each read of the vectors
    # Look-up tables pay from this many vectors and columns on. A task has at most as many of each
    # as keep its sums in the cache.
    LEAST_VECTORS = 3
    MOST_VECTORS = 48
    LEAST_COLUMNS = 128
    MOST_COLUMNS = 2048
    # Picking a row's call costs as much as decoding this many in order.
    PICKING_COST = 4


# Column j is the covariate or, counting on after those, the variant sources[j]. Row i is the
# sample rows[i], or the sample i if there are no `rows`.
cdef struct Storage:
    const uint8_t* calls
    const double* covariates
    double* fills
    const Py_ssize_t* sources
    const Py_ssize_t* rows
    Py_ssize_t n_rows, n_samples, n_covariates
    const CallOps* ops


# A product, cut into tasks of `piece` columns or rows.
cdef struct Job:
    Storage storage
    Product product
    const double* shifts
    const double* weights
    const Py_ssize_t* origin
    Py_ssize_t piece
    bint failed


cdef class PackedMatrix(Matrix):
    """`calls` and `covariates` have a contiguous line for each variant and each covariate.

    A missing call counts as its variant's entry of `fills`. Where that is NaN, `moments` and
    `impute` write the variant's mean there; one of them must come before any other operation.
    """

    cdef object arrays
    cdef Storage storage

    def __init__(self, calls, fills, covariates, sources, rows, Team team, bint portable=False):
        n_covariates, n_samples = covariates.shape
        Matrix.__init__(self, (n_samples if rows is None else len(rows), len(sources)), team)
        self.arrays = calls, fills, covariates, sources, rows
        self.storage = Storage(
            <uint8_t*>address(calls), <double*>address(covariates), <double*>address(fills),
            <Py_ssize_t*>address(sources), NULL, self.n_rows, n_samples, n_covariates,
            hyflexa_call_ops(portable),
        )
        if rows is not None:
            self.storage.rows = <Py_ssize_t*>address(rows)

    def impute(self, const Py_ssize_t[::1] columns):
        """Find the fills of these columns."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(columns.shape[0]):
                find_fill(&self.storage, columns[j])

    def moments(
        self, const Py_ssize_t[::1] columns, const double[::1] shifts, weights, vector,
        Py_ssize_t origin=-1,
    ):
        """weights @ D, weights @ D**2 and vector @ D, for D = (X - shifts)[:, columns]

        The same pass first copies the row `origin`, if there is one, into the shifts.
        """
        out, pair = np.zeros((3, columns.shape[0])), np.array([vector, weights], np.float64)
        if not columns.shape[0]:
            return out
        cdef Product product = Product(
            &columns[0], columns.shape[0], <double*>address(pair), 2, <double*>address(out)
        )
        cdef Job job = self.plan(product, &shifts[0])
        cdef double* scattered
        if origin >= 0:
            job.origin = self.storage.rows + origin if self.storage.rows else &origin
        with nogil:
            scattered = self.scatter(&job)
            job.weights = job.product.vectors + job.storage.n_rows
            self.team.spread(column_moments, &job, pieces(product.n_columns, job.piece))
            release(scattered)
        return out

    cdef Job plan(self, Product product, const double* shifts) noexcept nogil:
        """Cut a product by columns. If most samples are rows, it is taken over all of them."""
        cdef Storage storage = self.storage
        if PICKING_COST * storage.n_rows >= storage.n_samples:
            storage.rows, storage.n_rows = NULL, storage.n_samples
        cdef Py_ssize_t piece = TASK_COLUMNS * pieces(TASK_ENTRIES, TASK_COLUMNS * storage.n_rows)
        return Job(storage, product, shifts, NULL, NULL, piece, False)

    cdef double* scatter(self, Job* job) except? NULL nogil:
        """Give the job vectors over its own rows. Return any memory that this takes."""
        if job.storage.rows == self.storage.rows:
            return NULL
        cdef Py_ssize_t n = self.storage.n_samples, k, i
        cdef double* vectors = <double*>allocate(job.product.n_vectors * n * sizeof(double))
        for k in range(job.product.n_vectors):
            for i in range(self.n_rows):
                vectors[k * n + self.storage.rows[i]] += job.product.vectors[k * self.n_rows + i]
        job.product.vectors = vectors
        return vectors

    cdef int correlate_into(self, Product product) except -1 nogil:
        cdef Job job = self.plan(product, &self.means[0])
        cdef double* scattered = self.scatter(&job)
        cdef Py_ssize_t m = product.n_columns, size = self.team.size
        clear(product.out, product.n_vectors * m)
        if job.storage.rows or product.n_vectors < LEAST_VECTORS:
            self.team.spread(
                correlate_decoded if job.storage.rows else correlate_each, &job,
                pieces(m, job.piece),
            )
        elif m < 2 * LEAST_COLUMNS:
            self.team.spread(correlate_decoded, &job, pieces(m, job.piece))
        else:
            job.piece = max(pieces(m, size * pieces(m, size * MOST_COLUMNS)), LEAST_COLUMNS)
            self.team.count(m * job.storage.n_rows // TASK_ENTRIES + 1)
            self.team.share(correlate_by_tables, &job, pieces(m, job.piece))
        release(scattered)
        if job.failed:
            with gil:
                raise MemoryError("No room for the look-up tables of a product.")
        return 0

    cdef int combine_into(self, Product product) except -1 nogil:
        cdef Job job = self.plan(product, &self.means[0])
        cdef Py_ssize_t n = job.storage.n_rows, k, i
        job.piece = PIECE * min(pieces(TASK_ENTRIES, PIECE * product.n_columns), pieces(n, PIECE))
        if job.storage.rows == self.storage.rows:
            return self.team.spread(combine_band, &job, pieces(n, job.piece))
        job.product.out = <double*>allocate(product.n_vectors * n * sizeof(double))
        self.team.spread(combine_band, &job, pieces(n, job.piece))
        for k in range(product.n_vectors):
            for i in range(self.n_rows):
                product.out[k * self.n_rows + i] += job.product.out[k * n + self.storage.rows[i]]
        release(job.product.out)
        return 0

    cdef void pack_into(self, Packing packing) noexcept nogil:
        cdef Storage whole = self.storage, picked = self.storage
        cdef Py_ssize_t[PIECE] samples
        cdef double[PICKING_COST * PIECE] buffer
        cdef const Py_ssize_t* places
        cdef Py_ssize_t top, n, i, j, column, low, high
        cdef bint is_run, is_close
        whole.rows, picked.rows = NULL, samples
        for top from 0 <= top < packing.n_rows by PIECE:
            n, low, high, is_run = min(PIECE, packing.n_rows - top), whole.n_samples, 0, True
            for i in range(n):
                samples[i] = packing.rows[top + i]
                if self.storage.rows:
                    samples[i] = self.storage.rows[samples[i]]
                low, high = min(low, samples[i]), max(high, samples[i] + 1)
                is_run &= samples[i] == samples[0] + i
            low -= low % 4
            is_close, places = high - low <= PICKING_COST * n, NULL
            if is_close:
                places = NULL if is_run else &samples[0]
                for i in range(n):
                    samples[i] -= low
            for j in range(packing.n_columns):
                column = packing.columns[j]
                if is_close:
                    prefetch(&whole, packing.columns[min(j + 4, packing.n_columns - 1)], low)
                    decode(&whole, column, self.means[column], low, high - low, buffer)
                else:
                    decode(&picked, column, self.means[column], 0, n, buffer)
                array_ops(False).pack(
                    buffer + (samples[0] if is_close and is_run else 0), 1, places, 0,
                    packing.factors[j], packing.row_factors + top, n,
                    packing.out + j * packing.stride + top * (4 if packing.single else 8),
                    packing.single,
                )

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        cdef Py_ssize_t i
        decode(&self.storage, column, self.means[column], 0, self.n_rows, values)
        for i in range(self.n_rows):
            rows[i] = i


cdef extern from *:
    void __builtin_prefetch(const void*) noexcept nogil


cdef inline Py_ssize_t variant_of(const Storage* storage, Py_ssize_t column) noexcept nogil:
    """Negative for a covariate."""
    return storage.sources[column] - storage.n_covariates


cdef inline const uint8_t* line_of(const Storage* storage, Py_ssize_t variant) noexcept nogil:
    return storage.calls + variant * pieces(storage.n_samples, 4)


cdef inline const double* covariate_of(const Storage* storage, Py_ssize_t column) noexcept nogil:
    return storage.covariates + storage.sources[column] * storage.n_samples


cdef inline void prefetch(const Storage* storage, Py_ssize_t column, Py_ssize_t top) noexcept nogil:
    """Ask for a piece of a column, which is too short for the processor to foresee."""
    cdef Py_ssize_t variant = variant_of(storage, column), i
    if variant >= 0 and not storage.rows:
        for i in range(3):
            __builtin_prefetch(
                line_of(storage, variant) + min(top + i * PIECE // 2, storage.n_samples) // 4
            )


cdef inline void find_fill(const Storage* storage, Py_ssize_t column) noexcept nogil:
    cdef Py_ssize_t variant = variant_of(storage, column)
    if variant >= 0 and isnan(storage.fills[variant]):
        storage.fills[variant] = storage.ops.mean(line_of(storage, variant), storage.n_samples)


cdef inline void tabulate(double fill, double shift, double* values) noexcept nogil:
    values[0], values[1], values[2], values[3] = 2 - shift, fill - shift, 1 - shift, 0 - shift


cdef void decode(
    const Storage* storage, Py_ssize_t column, double shift, Py_ssize_t top, Py_ssize_t n,
    double* out,
) noexcept nogil:
    """out = X[top : top + n, column] - shift, where `top` is a multiple of four"""
    cdef Py_ssize_t variant = variant_of(storage, column), i
    cdef const Py_ssize_t* rows = storage.rows
    cdef const double* covariate
    cdef const uint8_t* line
    cdef double[4] values
    if variant < 0:
        covariate = covariate_of(storage, column)
        for i in range(n):
            out[i] = covariate[rows[top + i] if rows else top + i] - shift
        return
    line = line_of(storage, variant)
    tabulate(storage.fills[variant], shift, values)
    if rows:
        for i in range(n):
            out[i] = values[(line[rows[top + i] >> 2] >> 2 * (rows[top + i] & 3)) & 3]
    else:
        storage.ops.unpack(line + top // 4, values, n, out)


cdef inline Py_ssize_t decode_tile(
    const Job* job, Py_ssize_t j, Py_ssize_t right, Py_ssize_t top, Py_ssize_t n, double* buffer,
    const void** x,
) noexcept nogil:
    """Point at a piece of the columns from j, repeating the last; return how many are real."""
    cdef Py_ssize_t count = min(TILE, right - j), t, column
    for t in range(TILE):
        x[t] = buffer + min(t, count - 1) * PIECE
        if t < count:
            column = job.product.columns[j + t]
            decode(&job.storage, column, job.shifts[column], top, n, buffer + t * PIECE)
    return count


cdef void column_moments(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef double[3] sums
    cdef Py_ssize_t m = job.product.n_columns, left = task * job.piece, j, k, top, column
    cdef Py_ssize_t right = min(left + job.piece, m), n = job.storage.n_rows
    cdef Storage origin = job.storage
    origin.rows = job.origin
    for j in range(left, right):
        column = job.product.columns[j]
        find_fill(&job.storage, column)
        if job.origin:
            decode(&origin, column, 0, 0, 1, <double*>job.shifts + column)
    for top from 0 <= top < n by 2 * PIECE:
        for j in range(left, right):
            piece_moments(job, job.product.columns[j], top, min(2 * PIECE, n - top), sums)
            for k in range(3):
                job.product.out[k * m + j] += sums[k]


cdef void piece_moments(
    const Job* job, Py_ssize_t column, Py_ssize_t top, Py_ssize_t n, double* sums
) noexcept nogil:
    cdef const Storage* storage = &job.storage
    cdef const double* weights = job.weights + top
    cdef const double* vector = job.product.vectors + top
    cdef Py_ssize_t variant = variant_of(storage, column), i
    cdef double[2 * PIECE] values
    if variant >= 0 and not storage.rows:
        tabulate(storage.fills[variant], job.shifts[column], values)
        storage.ops.moments(line_of(storage, variant) + top // 4, values, weights, vector, n, sums)
        return
    decode(storage, column, job.shifts[column], top, n, values)
    sums[0], sums[2] = dot(values, weights, n), dot(values, vector, n)
    for i in range(n):
        values[i] *= values[i]
    sums[1] = dot(values, weights, n)


cdef void correlate_decoded(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef const void* x[2 * TILE]
    cdef double[TILE * PIECE] buffer
    cdef double[TILE] zeros
    cdef double[PANEL * TILE] sums
    cdef Py_ssize_t m = job.product.n_columns, r = job.product.n_vectors, left = task * job.piece
    cdef Py_ssize_t right = min(left + job.piece, m), height = job.storage.n_rows
    cdef Py_ssize_t j, k, t, top, n, count, first
    clear(zeros, TILE)
    for t in range(TILE):  # there is nothing to fetch ahead
        x[TILE + t] = buffer
    for top from 0 <= top < height by PIECE:
        n = min(PIECE, height - top)
        for j from left <= j < right by TILE:
            count = decode_tile(job, j, right, top, n, buffer, x)
            for first from 0 <= first < r by PANEL:
                array_ops(False).dot_tile(
                    x, zeros, False, job.product.vectors + first * height + top, height,
                    min(PANEL, r - first), n, sums,
                )
                for k in range(min(PANEL, r - first)):
                    for t in range(count):
                        job.product.out[(first + k) * m + j + t] += sums[k * TILE + t]


cdef void correlate_each(void* data, Py_ssize_t task) noexcept nogil:
    """For a vector or two, the calls are decoded in registers."""
    cdef const Job* job = <Job*>data
    cdef Py_ssize_t m = job.product.n_columns, top, j
    for top from 0 <= top < job.storage.n_rows by STRIPE:
        for j in range(task * job.piece, min((task + 1) * job.piece, m)):
            add_dots(job, j, top, min(STRIPE, job.storage.n_rows - top))


cdef void add_dots(const Job* job, Py_ssize_t j, Py_ssize_t top, Py_ssize_t n) noexcept nogil:
    cdef const Storage* storage = &job.storage
    cdef Py_ssize_t column = job.product.columns[j], variant = variant_of(storage, column), k
    cdef const double* vector
    cdef double* out
    cdef double[4] values
    for k in range(job.product.n_vectors):
        vector = job.product.vectors + k * storage.n_rows + top
        out = job.product.out + k * job.product.n_columns + j
        if variant < 0:
            out[0] += array_ops(False).dot(
                covariate_of(storage, column) + top, job.shifts[column], vector, n
            )
        else:
            tabulate(storage.fills[variant], job.shifts[column], values)
            out[0] += storage.ops.dot(line_of(storage, variant) + top // 4, values, vector, n)


cdef void correlate_by_tables(void* data, Py_ssize_t task) noexcept nogil:
    """The variants share the tables, so they are centred afterwards, as sparse columns are."""
    cdef Job* job = <Job*>data
    cdef const Storage* storage = &job.storage
    cdef const uint8_t* lines[MOST_COLUMNS]
    cdef double[MOST_COLUMNS] fills
    cdef Py_ssize_t[MOST_COLUMNS] places
    cdef Py_ssize_t m = job.product.n_columns, r = job.product.n_vectors, n = storage.n_rows
    cdef Py_ssize_t panel = 4 * pieces(r, 4 * pieces(r, MOST_VECTORS)), count = 0
    cdef Py_ssize_t j, k, first, width, variant
    cdef double vector_sum
    for j in range(task * job.piece, min((task + 1) * job.piece, m)):
        variant = variant_of(storage, job.product.columns[j])
        if variant < 0:
            add_dots(job, j, 0, n)
        else:
            lines[count], fills[count] = line_of(storage, variant), storage.fills[variant]
            places[count] = j
            count += 1
    cdef double* sums = <double*>malloc((count + 1) * panel * sizeof(double))
    for first from 0 <= first < r by panel:
        width = min(panel, r - first)
        if not sums or storage.ops.look_up(
            lines, fills, count, job.product.vectors + first * n, width, n, sums
        ):
            job.failed = True
            break
        for k in range(width):
            vector_sum = total(job.product.vectors + (first + k) * n, n)
            for j in range(count):
                job.product.out[(first + k) * m + places[j]] = (
                    sums[j * width + k] - job.shifts[job.product.columns[places[j]]] * vector_sum
                )
    free(sums)


cdef void combine_band(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef Py_ssize_t bottom = min((task + 1) * job.piece, job.storage.n_rows), top, first
    cdef Py_ssize_t r = job.product.n_vectors
    for top from task * job.piece <= top < bottom by PIECE:
        for first from 0 <= first < r by PANEL:
            mix_piece(job, top, min(PIECE, bottom - top), first, min(PANEL, r - first))


cdef void mix_piece(
    const Job* job, Py_ssize_t top, Py_ssize_t n, Py_ssize_t first, Py_ssize_t n_vectors
) noexcept nogil:
    cdef const void* x[MIX]
    cdef double[MIX * PIECE] buffer
    cdef double[MIX] zeros
    cdef double[PANEL * MIX] coefs
    cdef Py_ssize_t m = job.product.n_columns, height = job.storage.n_rows, count = 0, j, k, column
    cdef bint is_used
    clear(zeros, MIX)
    for j in range(m):
        is_used, column = False, job.product.columns[j]
        for k in range(n_vectors):
            coefs[k * MIX + count] = job.product.vectors[(first + k) * m + j]
            is_used |= coefs[k * MIX + count] != 0
        if is_used:
            prefetch(&job.storage, job.product.columns[min(j + MIX, m - 1)], top)
            decode(&job.storage, column, job.shifts[column], top, n, buffer + count * PIECE)
            x[count] = buffer + count * PIECE
            count += 1
        if count == MIX or (count and j == m - 1):
            array_ops(False).mix(
                coefs, x, count, zeros, False, job.product.out + first * height + top, height,
                n_vectors, n,
            )
            count = 0
