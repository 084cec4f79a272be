/* The innermost loops, compiled once for each instruction set and chosen at run time.
 *
 * Data may be float or double; sums accumulate in double, unless they are called rough. Each
 * `shift` is subtracted from the data before anything else, so that centring loses no digits.
 */
#ifndef HYFLEXA_VECTOR_H
#define HYFLEXA_VECTOR_H

#include <stddef.h>

/* The tiled operations walk this many columns, or rows, side by side. */
#define TILE 4
/* The most lines that `mix` takes at once. */
#define MIX 8
/* The most rows that `softmax` takes at once. */
#define SOFTMAX_ROWS 256
/* The most lines that the rough operations take at once. */
#define BUNDLE 6
/* The most entries in a register. */
#define PADDING 16
/* A scan asks for memory this many bytes before it needs it. */
#define AHEAD 768

typedef struct {
    /* (x - shift) @ v */
    double (*dot)(const void *x, double shift, const double *v, ptrdiff_t n);
    /* v += a * (x - shift) */
    void (*axpy)(double a, const void *x, double shift, double *v, ptrdiff_t n);

    /* A line x[t] is a column, less shift[t]; or if `by_row` it is a row, less the vector `shift`.
     * Vector k starts at v[k * stride]. */
    /* out[k * TILE + t] = x[t] @ v[k]. The lines x[TILE + t] may be fetched meanwhile. */
    void (*dot_tile)(const void **x, const double *shift, int by_row, const double *v,
                     ptrdiff_t stride, ptrdiff_t n_vectors, ptrdiff_t n, double *out);
    /* v[k] += sum(a[k * MIX + t] * x[t] for t < count) */
    void (*mix)(const double *a, const void **x, int count, const double *shift, int by_row,
                double *v, ptrdiff_t stride, ptrdiff_t n_vectors, ptrdiff_t n);

    /* With d = x[t] - shift[t]: out[t::TILE] = weights @ d, weights @ d**2, v @ d */
    void (*moments_tile)(const void **x, const double *shift, const double *weights,
                         const double *v, ptrdiff_t n, double *out);
    /* The same for rows of a row-major matrix, added to three lines of `out`. */
    void (*row_moments_tile)(const void **x, const double *shifts, const double *weights,
                             const double *v, ptrdiff_t n, double *out, ptrdiff_t out_stride);
    /* out = (x - shift) @ table[rows], for a table of 4 * count <= 4 * BUNDLE columns */
    void (*sparse_dots)(const void *x, const void *rows, int narrow, ptrdiff_t n, double shift,
                        const double *table, int count, double *out);

    /* For a surrogate's curvature, which need not be exact: these take `count` lines and a vector
     * v of the data's own type, and compute in it. */
    /* v += sum(a[t] * x[t]) */
    void (*rough_mix)(const double *a, const void **x, int count, void *v, ptrdiff_t n);
    /* out[t] = x[t] @ v. The line `next` is fetched meanwhile. */
    void (*rough_dots)(const void **x, int count, const void *v, const void *next, ptrdiff_t n,
                       double *out);

    /* out[i - first, j] += sign * lines[i] @ lines[j], for first <= i < count and at least j <= i.
     * The lines lie end to end, and their length n is a multiple of PADDING. The rows of out start
     * `stride` entries apart. */
    void (*rough_products)(const void *lines, ptrdiff_t n, ptrdiff_t first, ptrdiff_t count,
                           double sign, void *out, ptrdiff_t stride);

    /* out[i] = x[indices[i]], in the data's own type */
    void (*gather)(const void *x, const ptrdiff_t *indices, ptrdiff_t n, void *out);
    /* out[i] = (x[rows[i] * stride] - shift) * scale * row_scales[i]; NULL rows means 0, 1, ... */
    void (*pack)(const void *x, ptrdiff_t stride, const ptrdiff_t *rows, double shift,
                 double scale, const double *row_scales, ptrdiff_t n, void *out, int out_single);
} ArrayOps;

/* Returns weights @ loss(z, y), and writes each row's weighted first and second derivative. A loss
 * with the log link reads `logs`: log(y), or zero where y is. */
typedef double (*LossOp)(const double *z, const double *y, const double *logs,
                         const double *weights, double parameter, ptrdiff_t n, double *first,
                         double *second);
/* Likewise for the multinomial loss, whose classes are `stride` apart and whose `second` is the
 * weighted probability. */
typedef double (*SoftmaxOp)(const double *z, const double *y, const double *weights,
                            ptrdiff_t n_classes, ptrdiff_t stride, ptrdiff_t n, double *first,
                            double *second);

enum {
    SQUARED, HUBER, POISSON, CAUCHY, LOGISTIC, SQUARED_HINGE, GAMMA, TWEEDIE, NEGATIVE_BINOMIAL,
    N_LOSSES
};

typedef struct {
    const char *name;
    ArrayOps arrays[2]; /* for double, then for float */
    LossOp losses[N_LOSSES];
    SoftmaxOp softmax;
} VectorOps;

/* The variants that this processor can run, fastest first; NULL past the last. */
const VectorOps *hyflexa_variant(int rank);

#endif
