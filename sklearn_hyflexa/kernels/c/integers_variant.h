/* arrays.h for unsigned and for signed bytes, in one instruction set. See variant.h. */
#define OF_VARIANT(name) PASTE(name, VARIANT)
#define VECTOR OF_VARIANT(vector)
#define AT(p) (*(VECTOR *)(p))
#define TOTAL OF_VARIANT(total)

typedef double VECTOR __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

TARGET INLINE double TOTAL(VECTOR v) {
    double sum = v[0];
    for (int lane = 1; lane < LANES; lane++) sum += v[lane];
    return sum;
}

#define REAL uint8_t
#define LOAD(p) WIDEN(u, p)
#include "arrays.h"

#define REAL int8_t
#define LOAD(p) WIDEN(i, p)
#include "arrays.h"

#define OP(name, real) .name = OF_VARIANT(name##_##real)
#define EXACT_OPS(real)                                                                      \
    {OP(dot, real), OP(axpy, real), OP(dot_tile, real), OP(mix, real), OP(moments_tile, real), \
     OP(row_moments_tile, real), OP(gather, real), OP(pack, real)}

static const ArrayOps OF_VARIANT(ops)[2] = {EXACT_OPS(uint8_t), EXACT_OPS(int8_t)};

#undef VARIANT
#undef TARGET
#undef LANES
#undef WIDEN
