/* One instruction set's table of operations. Included once for each, with these defined:
 * VARIANT (its name), TARGET (its function attribute), LANES (doubles in a register) and
 * WIDEN(p) (LANES floats loaded as doubles).
 */
#define OF_VARIANT(name) PASTE(name, VARIANT)
#define VECTOR OF_VARIANT(vector)

/* May stand at any address, and alias an array of doubles. */
typedef double VECTOR __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define AT(p) (*(VECTOR *)(p))

TARGET INLINE double OF_VARIANT(total)(VECTOR v) {
    double part[LANES];
    memcpy(part, &v, sizeof v);
    for (int half = LANES / 2; half > 0; half /= 2)
        for (int lane = 0; lane < half; lane++) part[lane] += part[lane + half];
    return part[0];
}
#define TOTAL OF_VARIANT(total)

#define REAL double
#define LOAD AT
#include "arrays.h"

#define REAL float
#define LOAD WIDEN
#include "arrays.h"

#include "losses.h"

#define OP(name, real) OF_VARIANT(name##_##real)
#define ARRAY_OPS(real)                                                                  \
    {OP(dot, real), OP(axpy, real), OP(dot_tile, real), OP(mix, real),                   \
     OP(moments_tile, real), OP(row_moments_tile, real), OP(sparse_dots, real),          \
     OP(rough_mix, real), OP(rough_dots, real), OP(rough_products, real),                \
     OP(gather, real), OP(pack, real)}

static const VectorOps OF_VARIANT(ops) = {
    QUOTE(VARIANT),
    {ARRAY_OPS(double), ARRAY_OPS(float)},
    {OF_VARIANT(squared), OF_VARIANT(huber), OF_VARIANT(poisson), OF_VARIANT(cauchy),
     OF_VARIANT(logistic), OF_VARIANT(squared_hinge), OF_VARIANT(gamma), OF_VARIANT(tweedie),
     OF_VARIANT(negative_binomial)},
    OF_VARIANT(softmax),
};

#undef VARIANT
#undef TARGET
#undef LANES
#undef WIDEN
