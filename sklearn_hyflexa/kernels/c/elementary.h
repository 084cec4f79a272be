/* exp and log without branches or calls, so that loops over them vectorise. */

typedef union { double value; uint64_t bits; } Double;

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
    double r = (clamped - k * log2_high) - k * log2_low, tail = 0, factorial = 6227020800.0;
#pragma GCC unroll 12
    for (int term = 13; term > 1; term--) tail = tail * r + 1 / factorial, factorial /= term;
    tail *= r * r;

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
    double s = excess / (2 + excess), series = 0;
#pragma GCC unroll 11
    for (int term = 10; term >= 0; term--) series = series * (s * s) + 1.0 / (2 * term + 1);
    return k * 0.6931471805599453 + 2 * s * series;
}
