/* Checks kernels/c/vector.c against plain loops and libm. Run by .ci/check-c.
 *
 * It needs no Python, so it also serves for other compilers and, under an emulator, processors.
 * Arrays have exactly the size promised, so the address sanitizer sees any read past an end.
 */
#include <stdio.h>
#include <stdlib.h>

#include "vector.c"

/* The AVX-512 variant's loops, for processors without it: the compiler splits each vector. */
#define VARIANT eight_lanes
#define TARGET
#define LANES 8
#define WIDEN(p) ((VECTOR){(p)[0], (p)[1], (p)[2], (p)[3], (p)[4], (p)[5], (p)[6], (p)[7]})
#include "variant.h"

enum { MAX_LENGTH = 75, N_VECTORS = 7 };

#define EACH(i, n) for (ptrdiff_t i = 0; i < (n); i++)
#define SUM(i, n, term) ({ double sum_ = 0; EACH(i, n) sum_ += (term); sum_; })
#define CHECK(actual, expected) check(actual, expected, 1, __LINE__)

static void check(double actual, double expected, double floor, int line) {
    if (fabs(actual - expected) <= 1e-13 * (floor + fabs(expected))) return;
    fprintf(stderr, "line %d: got %.17g, expected %.17g\n", line, actual, expected);
    exit(1);
}

static double at(const void *x, int single, ptrdiff_t i) {
    return single ? ((const float *)x)[i] : ((const double *)x)[i];
}

static void *random_array(ptrdiff_t n, int single) {
    void *x = malloc(n * (single ? sizeof(float) : sizeof(double)));
    EACH(i, n) {
        double value = 2.0 * rand() / RAND_MAX - 1;
        if (single) ((float *)x)[i] = (float)value; else ((double *)x)[i] = value;
    }
    return x;
}

static void check_arrays(const ArrayOps *ops, int single, ptrdiff_t n) {
    const void *x[MIX];
    EACH(t, MIX) x[t] = random_array(n, single);
    double *a = random_array(TILE, 0), *shift = random_array(MIX, 0), *shifts = random_array(n, 0);
    double *v = random_array(N_VECTORS * n, 0), *weights = random_array(n, 0);
    double *sum = random_array(n, 0), *sums = random_array(3 * n, 0), out[N_VECTORS * TILE];
#define COLUMN(t, i) (at(x[t], single, i) - shift[t])
#define ROW(t, j) (at(x[t], single, j) - shifts[j])
#define ITEM(t, i) (by_row ? ROW(t, i) : COLUMN(t, i))
#define FROM_V(array, length) memcpy(array, v, (length) * sizeof(double))

    CHECK(ops->dot(x[0], shift[0], weights, n), SUM(i, n, COLUMN(0, i) * weights[i]));
    ops->axpy(a[0], x[0], shift[0], FROM_V(sum, n), n);
    EACH(i, n) CHECK(sum[i], v[i] + a[0] * COLUMN(0, i));

    double *factors = random_array(N_VECTORS * MIX, 0), *mixed = random_array(N_VECTORS * n, 0);
    EACH(by_row, 2) for (int width = 1; width <= N_VECTORS; width++) {
        ops->dot_tile(x, by_row ? shifts : shift, by_row, v, n, width, n, out);
        EACH(k, width) EACH(t, TILE) CHECK(out[k * TILE + t], SUM(i, n, ITEM(t, i) * v[k * n + i]));
        for (int count = 1; count <= MIX; count++) {
            FROM_V(mixed, N_VECTORS * n);
            ops->mix(factors, x, count, by_row ? shifts : shift, by_row, mixed, n, width, n);
            EACH(k, N_VECTORS) EACH(i, n) {
                double added = k < width ? SUM(t, count, factors[k * MIX + t] * ITEM(t, i)) : 0;
                CHECK(mixed[k * n + i], v[k * n + i] + added);
            }
        }
    }

    ops->moments_tile(x, shift, weights, v, n, out);
    EACH(t, TILE) {
        CHECK(out[t], SUM(i, n, weights[i] * COLUMN(t, i)));
        CHECK(out[TILE + t], SUM(i, n, weights[i] * pow(COLUMN(t, i), 2)));
        CHECK(out[2 * TILE + t], SUM(i, n, v[i] * COLUMN(t, i)));
    }
    ops->row_moments_tile(x, shifts, a, shift, n, FROM_V(sums, 3 * n), n);
    EACH(j, n) {
        CHECK(sums[j], v[j] + SUM(t, TILE, a[t] * ROW(t, j)));
        CHECK(sums[n + j], v[n + j] + SUM(t, TILE, a[t] * pow(ROW(t, j), 2)));
        CHECK(sums[2 * n + j], v[2 * n + j] + SUM(t, TILE, shift[t] * ROW(t, j)));
    }

    ptrdiff_t rows[MAX_LENGTH];
    EACH(i, n) rows[i] = n - 1 - i;
    ops->gather(x[0], rows, n, sum);
    EACH(i, n) CHECK(at(sum, single, i), at(x[0], single, rows[i]));
    EACH(out_single, 2) EACH(has_rows, 2) for (int stride = 1; stride < 3; stride++) {
        ptrdiff_t length = n / stride, *chosen = has_rows ? rows + n - length : NULL;
        ops->pack(x[0], stride, chosen, shift[0], a[0], weights, length, sum, out_single);
        EACH(i, length) {
            double value = COLUMN(0, (chosen ? chosen[i] : i) * stride) * a[0] * weights[i];
            CHECK(at(sum, out_single, i), out_single ? (float)value : value);
        }
    }
}

/* The rough operations compute in the data's own type, so float's precision is all they have. */
#define CHECK_ROUGH(actual, expected) check(actual, expected, single ? 1e8 : 1, __LINE__)

static void *copy_of(const void *x, ptrdiff_t n, int single) {
    return memcpy(random_array(n, single), x, n * (single ? sizeof(float) : sizeof(double)));
}

static void check_rough(const ArrayOps *ops, int single, ptrdiff_t n, int count) {
    const void **x = malloc(count * sizeof *x);
    EACH(t, count) x[t] = random_array(n, single);
    void *v = random_array(n, single), *sum = copy_of(v, n, single);
    double *a = random_array(count, 0), *out = random_array(count, 0);

    ops->rough_mix(a, x, count, sum, n);
    EACH(i, n) {
        double added = SUM(t, count, a[t] * at(x[t], single, i));
        CHECK_ROUGH(at(sum, single, i), at(v, single, i) + added);
    }
    ops->rough_dots(x, count, v, x[0], n, out);
    EACH(t, count) CHECK_ROUGH(out[t], SUM(i, n, at(x[t], single, i) * at(v, single, i)));
}

static void check_products(const ArrayOps *ops, int single, ptrdiff_t n, ptrdiff_t first,
                           ptrdiff_t count) {
    const ptrdiff_t stride = count + first % 3, size = (count - first) * stride;
    const double sign = first % 2 ? -1 : 1, floor = (single ? 1e8 : 1) * n / PADDING;
    void *lines = random_array(count * n, single), *before = random_array(size, single);
    void *out = copy_of(before, size, single);
    ops->rough_products(lines, n, first, count, sign, out, stride);
    for (ptrdiff_t i = first; i < count; i++) EACH(j, i + 1) {
        ptrdiff_t place = (i - first) * stride + j;
        double product = SUM(k, n, at(lines, single, i * n + k) * at(lines, single, j * n + k));
        check(at(out, single, place), at(before, single, place) + sign * product, floor, __LINE__);
    }
    free(lines), free(before), free(out);
}

static void check_sparse(const ArrayOps *ops, int single, ptrdiff_t n, int count) {
    enum { N_ROWS = 11 };
    const void *x = random_array(n, single);
    double *table = random_array(N_ROWS * 4 * count, 0), *out = random_array(4 * count, 0);
    int32_t *narrow = malloc(n * sizeof *narrow);
    int64_t *wide = malloc(n * sizeof *wide);
    EACH(i, n) wide[i] = narrow[i] = rand() % N_ROWS;
    EACH(is_narrow, 2) {
        ops->sparse_dots(x, is_narrow ? (void *)narrow : wide, is_narrow, n, 0.3, table, count, out);
        EACH(k, 4 * count)
            CHECK(out[k], SUM(i, n, (at(x, single, i) - 0.3) * table[wide[i] * 4 * count + k]));
    }
}

/* The loss and its first and second derivative, with a parameter of 2, or a power of 1.5. */
static void plain_loss(int kind, double z, double y, double out[3]) {
    double error = z - y, shortfall = fmax(1 - y * z, 0), spread = 1 + error * error / 4;
    double mean = exp(z), root = exp(z / 2), entropy = y > 0 ? y * (log(y) - z) : 0;
    double damping = 1 / (1 + 2 * mean);
    const double table[N_LOSSES][3] = {
        [SQUARED] = {error * error / 2, error, 1},
        [HUBER] = {fabs(error) > 2 ? 2 * fabs(error) - 2 : error * error / 2,
                   fmax(-2, fmin(error, 2)), fabs(error) <= 2},
        [POISSON] = {entropy + mean - y, mean - y, mean},
        [CAUCHY] = {2 * log(spread), error / spread, fmax(2 - spread, 0) / (spread * spread)},
        [LOGISTIC] = {log1p(exp(-y * z)), -y / (1 + exp(y * z)), 1 / (2 + 2 * cosh(z))},
        [SQUARED_HINGE] = {shortfall * shortfall, -2 * y * shortfall, 2 * (shortfall > 0)},
        [GAMMA] = {z - log(y) + y / mean - 1, 1 - y / mean, y / mean},
        [TWEEDIE] = {2 * root + 2 * y / root - 4 * sqrt(y), root - y / root, (root + y / root) / 2},
        [NEGATIVE_BINOMIAL] = {entropy - (y + 0.5) * log((1 + 2 * y) * damping),
                               (mean - y) * damping, mean * damping * (1 + 2 * y) * damping},
    };
    memcpy(out, table[kind], sizeof table[kind]);
}

static void check_loss(LossOp op, int kind, ptrdiff_t n) {
    double *z = random_array(n, 0), *y = random_array(n, 0), *weights = random_array(n, 0);
    double *first = random_array(n, 0), *second = random_array(n, 0), *logs = random_array(n, 0);
    double total = 0, plain[3];
    int has_log_link = kind == POISSON || kind >= GAMMA;
    EACH(i, n) {
        z[i] *= i % 3 ? 4 : 600, weights[i] = i % 7 == 6 ? 0 : weights[i] + 1;
        if (!has_log_link) y[i] = y[i] > 0 ? 1 : -1;
        if (has_log_link) y[i] = kind == GAMMA ? exp(2 * y[i]) : fmax(5 * y[i], 0);
        logs[i] = y[i] > 0 ? log(y[i]) : 0;
    }
    double value = op(z, y, logs, weights, kind == TWEEDIE ? 1.5 : 2, n, first, second);
    double floor = kind == LOGISTIC ? 0 : 1; /* its tails must keep their relative accuracy */
    EACH(i, n) {
        plain_loss(kind, z[i], y[i], plain);
        total += weights[i] * plain[0];
        check(first[i], weights[i] * plain[1], floor, __LINE__);
        check(second[i], weights[i] * plain[2], floor, __LINE__);
    }
    check(value, total, floor, __LINE__);
}

static void check_softmax(SoftmaxOp op, ptrdiff_t n_classes, ptrdiff_t n) {
    ptrdiff_t stride = n + 1, size = n_classes * stride - 1;
    double *z = random_array(size, 0), *y = random_array(size, 0), *weights = random_array(n, 0);
    double *first = random_array(size, 0), *second = random_array(size, 0), total = 0;
    EACH(i, n) EACH(k, n_classes) {
        z[k * stride + i] *= i % 3 ? 4 : i % 2 ? 300 : 0;
        y[k * stride + i] = k == i % n_classes;
    }
    double value = op(z, y, weights, n_classes, stride, n, first, second);
    EACH(i, n) {
        double odds = SUM(k, n_classes, exp(z[k * stride + i]));
        total += weights[i] * log(odds / exp(z[i % n_classes * stride + i]));
        for (ptrdiff_t j = i; j < size; j += stride) {
            CHECK(first[j], weights[i] * (exp(z[j]) / odds - y[j]));
            CHECK(second[j], weights[i] * exp(z[j]) / odds);
        }
    }
    check(value, total, 1e3, __LINE__);
}

static void check_variant(const VectorOps *ops) {
    EACH(n, MAX_LENGTH) {
        EACH(single, 2) check_arrays(&ops->arrays[single], single, n);
        EACH(single, 2) EACH(t, BUNDLE) check_rough(&ops->arrays[single], single, n, t + 1);
        EACH(single, 2) EACH(t, BUNDLE) check_sparse(&ops->arrays[single], single, n, t + 1);
        EACH(k, 3) check_softmax(ops->softmax, k + 2, n);
        EACH(kind, N_LOSSES) check_loss(ops->losses[kind], kind, n);
    }
    EACH(single, 2) {
        const ArrayOps *arrays = &ops->arrays[single];
        EACH(count, 14) EACH(first, count + 1) EACH(k, 3)
            check_products(arrays, single, (k + 1) * PADDING, first, count);
        /* Lines so long that they are multiplied in several panels. */
        EACH(k, 3) check_products(arrays, single, 256 * PADDING, 13 * k, 37);
    }
    printf("The %s variant agrees with plain loops.\n", ops->name);
}

int main(void) {
    for (int rank = 0; hyflexa_variant(rank); rank++) check_variant(hyflexa_variant(rank));
    check_variant(&ops_eight_lanes);
}
