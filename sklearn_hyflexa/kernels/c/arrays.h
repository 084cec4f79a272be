/* The ArrayOps of vector.h, for data of type REAL that LOAD(p) reads into a VECTOR. */
#define NAME(name) OF_VARIANT(PASTE(name, REAL))
#define DATA(t) ((const REAL *)x[t])
#define EACH_IN_TILE for (int t = 0; t < TILE; t++)

TARGET static double NAME(dot)(const void *data, double shift, const double *v, ptrdiff_t n) {
    const REAL *x = data;
    VECTOR sums[TILE] = {{0}}; /* several, to hide the latency of an addition */
    ptrdiff_t i = 0;
    for (; i + TILE * LANES <= n; i += TILE * LANES)
        EACH_IN_TILE sums[t] += (LOAD(x + i + t * LANES) - shift) * AT(v + i + t * LANES);
    for (; i + LANES <= n; i += LANES) sums[0] += (LOAD(x + i) - shift) * AT(v + i);
    double sum = TOTAL((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (; i < n; i++) sum += (x[i] - shift) * v[i];
    return sum;
}

TARGET static void NAME(axpy)(double a, const void *data, double shift, double *v, ptrdiff_t n) {
    const REAL *x = data;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) AT(v + i) += a * (LOAD(x + i) - shift);
    for (; i < n; i++) v[i] += a * (x[i] - shift);
}

/* The panels take `width` vectors and `by_row` as constants, so that sums stay in registers. */
#define CENTRED(t, i) (by_row ? LOAD(DATA(t) + (i)) - AT(shift + (i)) : LOAD(DATA(t) + (i)) - shift[t])
#define CENTRED_ENTRY(t, i) (DATA(t)[i] - shift[by_row ? (i) : (t)])
#define EACH_VECTOR for (int k = 0; k < width; k++)
#define WITH_LAYOUT(function, ...) (by_row ? function(1, __VA_ARGS__) : function(0, __VA_ARGS__))

TARGET INLINE void NAME(dot_panel)(int by_row, int width, const void **next, const void **x,
                                   const double *shift, const double *v, ptrdiff_t stride,
                                   ptrdiff_t n, double *out) {
    VECTOR sums[TILE][TILE] = {{{0}}};
    ptrdiff_t whole = n - n % LANES;
    for (ptrdiff_t i = 0; i < whole; i += LANES)
        EACH_IN_TILE {
            if (width == 1) __builtin_prefetch((const char *)((uintptr_t)(DATA(t) + i) + AHEAD));
            if (next) __builtin_prefetch((const REAL *)next[t] + i, 0, 2);
            VECTOR centred = CENTRED(t, i);
            EACH_VECTOR sums[k][t] += centred * AT(v + k * stride + i);
        }
    EACH_VECTOR EACH_IN_TILE out[k * TILE + t] = TOTAL(sums[k][t]);
    for (ptrdiff_t i = whole; i < n; i++)
        EACH_VECTOR EACH_IN_TILE out[k * TILE + t] += CENTRED_ENTRY(t, i) * v[k * stride + i];
}

TARGET static void NAME(dot_tile)(const void **x, const double *shift, int by_row, const double *v,
                                  ptrdiff_t stride, ptrdiff_t n_vectors, ptrdiff_t n, double *out) {
    const int width = LANES == 8 ? 4 : 2; /* AVX-512 has twice the registers */
#define DOT_NEXT(width, next)                                                       \
    WITH_LAYOUT(NAME(dot_panel), width, next, x, shift, v, stride, n, out),        \
        n_vectors -= width, v += width * stride, out += width * TILE
    if (n_vectors >= width) DOT_NEXT(width, x + TILE);
    while (n_vectors >= width) DOT_NEXT(width, NULL);
    while (n_vectors) DOT_NEXT(1, NULL);
}

TARGET INLINE void NAME(mix_panel)(int by_row, int width, const double *restrict a, const void **x,
                                   int count, const double *shift, double *restrict v,
                                   ptrdiff_t stride, ptrdiff_t n) {
    const int depth = width == 1 ? 4 : 2;
    ptrdiff_t i = 0;
    for (; i + depth * LANES <= n; i += depth * LANES) {
        VECTOR sums[TILE][4];
        EACH_VECTOR for (int d = 0; d < depth; d++) sums[k][d] = AT(v + k * stride + i + d * LANES);
        for (int t = 0; t < count; t++)
            for (int d = 0; d < depth; d++) {
                VECTOR centred = CENTRED(t, i + d * LANES);
                EACH_VECTOR sums[k][d] += a[k * MIX + t] * centred;
            }
        EACH_VECTOR for (int d = 0; d < depth; d++) AT(v + k * stride + i + d * LANES) = sums[k][d];
    }
    for (; i < n; i++)
        EACH_VECTOR {
            double sum = v[k * stride + i];
            for (int t = 0; t < count; t++) sum += a[k * MIX + t] * CENTRED_ENTRY(t, i);
            v[k * stride + i] = sum;
        }
}

TARGET static void NAME(mix)(const double *a, const void **x, int count, const double *shift,
                             int by_row, double *v, ptrdiff_t stride, ptrdiff_t n_vectors,
                             ptrdiff_t n) {
#define MIX_NEXT(width)                                                                  \
    for (; n_vectors >= width; n_vectors -= width, a += width * MIX, v += width * stride) \
        WITH_LAYOUT(NAME(mix_panel), width, a, x, count, shift, v, stride, n);
    MIX_NEXT(4) MIX_NEXT(2) MIX_NEXT(1)
}

TARGET static void NAME(moments_tile)(const void **x, const double *shift, const double *weights,
                                      const double *v, ptrdiff_t n, double *out) {
    VECTOR sums[3][TILE] = {{{0}}};
    ptrdiff_t whole = n - n % LANES;
    for (ptrdiff_t i = 0; i < whole; i += LANES)
        EACH_IN_TILE {
            __builtin_prefetch((const char *)((uintptr_t)(DATA(t) + i) + AHEAD));
            VECTOR centred = LOAD(DATA(t) + i) - shift[t], weighted = centred * AT(weights + i);
            sums[0][t] += weighted;
            sums[1][t] += weighted * centred;
            sums[2][t] += centred * AT(v + i);
        }
    for (int k = 0; k < 3; k++) EACH_IN_TILE out[k * TILE + t] = TOTAL(sums[k][t]);
    for (ptrdiff_t i = whole; i < n; i++)
        EACH_IN_TILE {
            double centred = DATA(t)[i] - shift[t];
            out[t] += centred * weights[i];
            out[TILE + t] += centred * weights[i] * centred;
            out[2 * TILE + t] += centred * v[i];
        }
}

TARGET static void NAME(row_moments_tile)(const void **restrict x, const double *shifts,
                                          const double *restrict weights,
                                          const double *restrict v, ptrdiff_t n,
                                          double *restrict out, ptrdiff_t out_stride) {
    double *first = out, *second = out + out_stride, *product = out + 2 * out_stride;
    ptrdiff_t j = 0;
    for (; j + LANES <= n; j += LANES) {
        VECTOR sums[3] = {AT(first + j), AT(second + j), AT(product + j)};
        EACH_IN_TILE {
            VECTOR centred = LOAD(DATA(t) + j) - AT(shifts + j), weighted = centred * weights[t];
            sums[0] += weighted;
            sums[1] += weighted * centred;
            sums[2] += centred * v[t];
        }
        AT(first + j) = sums[0], AT(second + j) = sums[1], AT(product + j) = sums[2];
    }
    for (; j < n; j++)
        EACH_IN_TILE {
            double centred = DATA(t)[j] - shifts[j];
            first[j] += centred * weights[t];
            second[j] += centred * weights[t] * centred;
            product[j] += centred * v[t];
        }
}

/* Calls a function with `count` as a constant, so that its loops over the lines unroll. */
#define WITH_COUNT(function, ...)                \
    switch (count) {                             \
        case 1: function(1, __VA_ARGS__); break; \
        case 2: function(2, __VA_ARGS__); break; \
        case 3: function(3, __VA_ARGS__); break; \
        case 4: function(4, __VA_ARGS__); break; \
        case 5: function(5, __VA_ARGS__); break; \
        default: function(BUNDLE, __VA_ARGS__);  \
    }
#define WIDTH ((int)(8 * LANES / sizeof(REAL)))
#define NARROW NAME(narrow)
typedef REAL NARROW __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
#define LINE(p) (*(NARROW *)(p))

TARGET INLINE REAL NAME(sum)(NARROW lanes) {
    typedef REAL Quarter __attribute__((vector_size(16), aligned(4), may_alias));
    union { NARROW whole; Quarter parts[sizeof(NARROW) / 16]; } split = {lanes};
    for (size_t part = 1; part < sizeof(NARROW) / 16; part++) split.parts[0] += split.parts[part];
    REAL sum = split.parts[0][0] + split.parts[0][1];
    if (sizeof(REAL) == 4)
        sum += split.parts[0][16 / sizeof(REAL) - 2] + split.parts[0][16 / sizeof(REAL) - 1];
    return sum;
}

TARGET INLINE void NAME(mix_lines)(int count, const double *a, const void **x, REAL *restrict v,
                                   ptrdiff_t n) {
    REAL factors[BUNDLE];
    const REAL *lines[BUNDLE];
    for (int t = 0; t < count; t++) factors[t] = (REAL)a[t], lines[t] = x[t];
    ptrdiff_t i = 0;
#pragma GCC unroll 2
    for (; i + WIDTH <= n; i += WIDTH) {
        NARROW sum = LINE(v + i);
        for (int t = 0; t < count; t++) sum += factors[t] * LINE(lines[t] + i);
        LINE(v + i) = sum;
    }
    for (; i < n; i++)
        for (int t = 0; t < count; t++) v[i] += factors[t] * lines[t][i];
}

TARGET static void NAME(rough_mix)(const double *a, const void **x, int count, void *v,
                                   ptrdiff_t n) {
    WITH_COUNT(NAME(mix_lines), a, x, v, n)
}

TARGET INLINE void NAME(dot_lines)(int count, const void **x, const REAL *v, const REAL *next,
                                   ptrdiff_t n, double *out) {
    const int depth = count == 1 ? 4 : 2; /* sums for each line, to hide an addition's latency */
    NARROW sums[BUNDLE][4] = {{{0}}};
    ptrdiff_t i = 0;
    for (; i + depth * WIDTH <= n; i += depth * WIDTH)
        for (int d = 0; d < depth; d++) {
            if (d % 2 == 0) __builtin_prefetch(next + i + d * WIDTH, 0, 2);
            NARROW part = LINE(v + i + d * WIDTH);
            for (int t = 0; t < count; t++) sums[t][d] += part * LINE(DATA(t) + i + d * WIDTH);
        }
    for (; i + WIDTH <= n; i += WIDTH)
        for (int t = 0; t < count; t++) sums[t][0] += LINE(v + i) * LINE(DATA(t) + i);
    for (int t = 0; t < count; t++) {
        NARROW lanes = sums[t][0] + sums[t][1];
        if (depth == 4) lanes += sums[t][2] + sums[t][3];
        REAL sum = NAME(sum)(lanes);
        for (ptrdiff_t j = i; j < n; j++) sum += DATA(t)[j] * v[j];
        out[t] = sum;
    }
}

TARGET static void NAME(rough_dots)(const void **x, int count, const void *v, const void *next,
                                    ptrdiff_t n, double *out) {
    WITH_COUNT(NAME(dot_lines), x, v, next, n, out)
}

#define NARROW_SIDE 3
/* Adds the products of lines i to i + 3 with lines j to j + 2, as far as those exist. */
TARGET INLINE void NAME(product_tile)(const REAL *lines, ptrdiff_t n, ptrdiff_t i, ptrdiff_t j,
                                      ptrdiff_t count, REAL sign, REAL *out, ptrdiff_t stride) {
    NARROW sums[NARROW_SIDE][TILE] = {{{0}}};
    const REAL *left[TILE], *right[NARROW_SIDE];
    EACH_IN_TILE left[t] = lines + (i + t < count ? i + t : i) * n;
    for (int r = 0; r < NARROW_SIDE; r++) right[r] = lines + (j + r < count ? j + r : j) * n;
    for (ptrdiff_t at = 0; at < n; at += WIDTH)
        EACH_IN_TILE {
            NARROW part = LINE(left[t] + at);
            for (int r = 0; r < NARROW_SIDE; r++) sums[r][t] += part * LINE(right[r] + at);
        }
    EACH_IN_TILE
        for (int r = 0; r < NARROW_SIDE; r++)
            if (i + t < count && j + r < count)
                out[t * stride + j + r] += sign * NAME(sum)(sums[r][t]);
}

TARGET static void NAME(rough_products)(const void *lines, ptrdiff_t n, ptrdiff_t first,
                                        ptrdiff_t count, double sign, void *out, ptrdiff_t stride) {
    /* The lines on the right that stay in the second-level cache while all others pass them. */
    const ptrdiff_t panel = NARROW_SIDE * (1 + (1 << 16) / (n * sizeof(REAL)));
    for (ptrdiff_t start = 0; start < count; start += panel)
        for (ptrdiff_t i = first; i < count; i += TILE) {
            REAL *row = (REAL *)out + (i - first) * stride;
            ptrdiff_t stop = start + panel < i + TILE ? start + panel : i + TILE;
            for (ptrdiff_t j = start; j < stop && j < count; j += NARROW_SIDE)
                NAME(product_tile)(lines, n, i, j, count, (REAL)sign, row, stride);
        }
}

TARGET static void NAME(gather)(const void *x, const ptrdiff_t *indices, ptrdiff_t n, void *out) {
    for (ptrdiff_t i = 0; i < n; i++) ((REAL *)out)[i] = ((const REAL *)x)[indices[i]];
}

#define PACK_FROM(offset)                                                  \
    for (ptrdiff_t i = 0; i < n; i++) {                                    \
        double value = (x[offset] - shift) * scale * row_scales[i];        \
        if (out_single)                                                    \
            ((float *)out)[i] = (float)value;                              \
        else                                                               \
            ((double *)out)[i] = value;                                    \
    }

TARGET static void NAME(pack)(const void *data, ptrdiff_t stride, const ptrdiff_t *rows,
                              double shift, double scale, const double *row_scales, ptrdiff_t n,
                              void *restrict out, int out_single) {
    const REAL *x = data;
    if (rows) {
        PACK_FROM(rows[i] * stride)
    } else if (stride == 1) {
        PACK_FROM(i)
    } else {
        PACK_FROM(i * stride)
    }
}

TARGET INLINE void NAME(sparse_panel)(int count, const REAL *x, const void *rows, int narrow,
                                      ptrdiff_t n, double shift, const double *table, double *out) {
    Quad sums[BUNDLE] = {{0}};
    for (ptrdiff_t at = 0; at < n; at++) {
        ptrdiff_t row = narrow ? ((const int32_t *)rows)[at] : ((const int64_t *)rows)[at];
        const Quad *line = (const Quad *)table + row * count;
        for (int t = 0; t < count; t++) sums[t] += (x[at] - shift) * line[t];
    }
    for (int t = 0; t < count; t++) ((Quad *)out)[t] = sums[t];
}

TARGET static void NAME(sparse_dots)(const void *x, const void *rows, int narrow, ptrdiff_t n,
                                     double shift, const double *table, int count, double *out) {
    WITH_COUNT(NAME(sparse_panel), x, rows, narrow, n, shift, table, out)
}

#undef REAL
#undef LOAD
