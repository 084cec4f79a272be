/* exp and log without branches or calls, so that loops over them vectorise. */

typedef union { double value; uint64_t bits; } Double;

/* Of twelve terms, by Estrin's scheme, whose chain of dependent operations is short. */
INLINE double polynomial(const double *c, double x) {
    double x2 = x * x, x4 = x2 * x2;
#define CUBIC(i) ((c[i] + c[i + 1] * x) + (c[i + 2] + c[i + 3] * x) * x2)
    return CUBIC(0) + (CUBIC(4) + CUBIC(8) * x4) * x4;
}

/* exp(x), exp(x) - 1 and exp(x) - 1 - x, none of which loses digits near zero. */
typedef struct { double value, minus_one, minus_tangent; } Exponential;

/* To about one unit in the last place, with x clamped to [-700, 700] inside the exp. */
INLINE Exponential exponential(double x) {
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    const double log2_high = 0x1.62e42feep-1, log2_low = 0x1.a39ef35793c76p-33;
    double clamped = x < -700 ? -700 : x;
    clamped = clamped > 700 ? 700 : clamped;

    /* exp(x) = 2^k exp(r), where |r| <= log(2) / 2 suits a Taylor series. */
    double rounded = clamped * 1.4426950408889634 + rounder, k = rounded - rounder;
    double r = (clamped - k * log2_high) - k * log2_low;
    static const double inverse_factorials[] = {
        1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
        1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800,
    };
    double tail = r * r * polynomial(inverse_factorials, r);

    Double power = {rounded};
    power.bits = (power.bits + 1023) << 52;
    double value = (1 + (r + tail)) * power.value;
    return (Exponential){value, k == 0 ? r + tail : value - 1, k == 0 ? tail : value - 1 - x};
}

/* log(1 + x) for x > -1: an exponent, plus the series of 2 atanh((m - 1) / (m + 1)). */
INLINE double log_one_plus(double x) {
    const uint64_t one = 0x3ff0000000000000, root_of_half = 0x3fe6a09e667f3bcd;
    Double sum = {1 + x}, exponent, mantissa;
    uint64_t shifted = sum.bits + (one - root_of_half);
    exponent.bits = shifted >> 52 | 0x4330000000000000;
    mantissa.bits = (shifted & 0x000fffffffffffff) + root_of_half;
    double k = exponent.value - (0x1p52 + 1023), excess = k == 0 ? x : mantissa.value - 1;
    static const double inverse_odds[] = {
        1, 1. / 3, 1. / 5, 1. / 7, 1. / 9, 1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19, 1. / 21, 0,
    };
    double s = excess / (2 + excess);
    return k * 0.6931471805599453 + 2 * s * polynomial(inverse_odds, s * s);
}
