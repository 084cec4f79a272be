/* The LossOps of vector.h. Each body sets `value`, `slope` and `curvature`, the loss of row i and
 * its two derivatives. A row without weight counts for nothing, even if it overflows. */
#define LOSS(name, body)                                                                      \
    TARGET static double OF_VARIANT(name)(const double *z, const double *y,                   \
                                          const double *logs, const double *weights,          \
                                          double parameter, ptrdiff_t n, double *first,       \
                                          double *second) {                                   \
        double sum = 0;                                                                       \
        (void)parameter, (void)logs;                                                          \
        _Pragma("omp simd reduction(+ : sum)") for (ptrdiff_t i = 0; i < n; i++) {            \
            double value, slope, curvature, weight = weights[i];                              \
            body;                                                                             \
            sum += weight == 0 ? 0.0 : weight * value;                                        \
            first[i] = weight == 0 ? 0.0 : weight * slope;                                    \
            second[i] = weight == 0 ? 0.0 : weight * curvature;                               \
        }                                                                                     \
        return sum;                                                                           \
    }

LOSS(squared, {
    slope = z[i] - y[i];
    value = slope * slope / 2;
    curvature = 1;
})

LOSS(huber, {
    double error = z[i] - y[i];
    slope = error > parameter ? parameter : error < -parameter ? -parameter : error;
    value = slope * (error - slope / 2);
    curvature = slope == error ? 1.0 : 0.0;
})

/* The deviances are written in log(mean / y), in which their large terms do not cancel. */
LOSS(poisson, {
    Exponential ratio = exponential(z[i] - logs[i]);
    double count = y[i];
    value = count > 0 ? count * ratio.minus_tangent : ratio.value;
    slope = count > 0 ? count * ratio.minus_one : ratio.value;
    curvature = count > 0 ? count * ratio.value : ratio.value;
})

LOSS(gamma, {
    Exponential ratio = exponential(logs[i] - z[i]);
    (void)y;
    value = ratio.minus_tangent;
    slope = -ratio.minus_one;
    curvature = ratio.value;
})

/* The power is neither 1 nor 2. Above 2, a negative second derivative is given as zero. */
LOSS(tweedie, {
    double a = 2 - parameter;
    double b = 1 - parameter;
    double size = exponential(a * logs[i]).value;
    double other = y[i] > 0 ? size : 0.0;
    Exponential up = exponential(a * (z[i] - logs[i]));
    Exponential down = exponential(b * (z[i] - logs[i]));
    value = y[i] > 0 ? size * (up.minus_tangent * (1 / a) - down.minus_tangent * (1 / b))
                     : up.value * (1 / a);
    slope = up.value < 0.5 ? up.value - down.value : up.minus_one - down.minus_one;
    slope = y[i] > 0 ? size * slope : up.value;
    curvature = a * size * up.value - b * other * down.value;
    curvature = curvature < 0 ? 0.0 : curvature;
})

LOSS(negative_binomial, {
    Exponential ratio = exponential(z[i] - logs[i]);
    double count = y[i];
    double mean = count > 0 ? count * ratio.value : ratio.value;
    double error = count > 0 ? count * ratio.minus_one : ratio.value;
    double spread = 1 + parameter * count;
    double damping = 1 / (1 + parameter * mean);
    value = spread * (1 / parameter) * log_one_plus(parameter * error / spread);
    value -= count * (z[i] - logs[i]);
    slope = error * damping;
    curvature = mean * damping * spread * damping;
})

/* Where the loss is concave, its second derivative is given as zero. */
LOSS(cauchy, {
    double error = z[i] - y[i];
    double ratio = (error / parameter) * (error / parameter);
    value = parameter * parameter / 2 * log_one_plus(ratio);
    slope = error / (1 + ratio);
    curvature = ratio < 1 ? (1 - ratio) / ((1 + ratio) * (1 + ratio)) : 0.0;
})

LOSS(logistic, {
    double margin = y[i] * z[i];
    double odds = exponential(-fabs(margin)).value;
    double likelier = 1 / (1 + odds);
    value = log_one_plus(odds) + (margin < 0 ? -margin : 0.0);
    slope = -y[i] * (margin < 0 ? likelier : odds * likelier);
    curvature = odds * likelier * likelier;
})

LOSS(squared_hinge, {
    double shortfall = 1 - y[i] * z[i];
    shortfall = shortfall < 0 ? 0.0 : shortfall;
    value = shortfall * shortfall;
    slope = -2 * y[i] * shortfall;
    curvature = shortfall > 0 ? 2.0 : 0.0;
})

#define EACH_ROW _Pragma("omp simd") for (ptrdiff_t i = 0; i < n; i++)
#define EACH_CLASS for (ptrdiff_t at = 0; at < n_classes * stride; at += stride)

TARGET static double OF_VARIANT(softmax)(const double *z, const double *y, const double *weights,
                                         ptrdiff_t n_classes, ptrdiff_t stride, ptrdiff_t n,
                                         double *first, double *second) {
    /* `others` sums the odds beside one top class, which keeps a near-certain row's digits. */
    double top[SOFTMAX_ROWS], others[SOFTMAX_ROWS], n_top[SOFTMAX_ROWS], values[SOFTMAX_ROWS];
    double sum = 0, *shares = n_top;
    EACH_ROW top[i] = z[i], others[i] = values[i] = n_top[i] = 0;
    EACH_CLASS EACH_ROW top[i] = z[at + i] > top[i] ? z[at + i] : top[i];
    EACH_CLASS EACH_ROW {
        double margin = top[i] - z[at + i], odds = exponential(-margin).value;
        second[at + i] = odds;
        others[i] += margin == 0 ? 0.0 : odds;
        n_top[i] += margin == 0 ? 1.0 : 0.0;
        values[i] += y[at + i] * margin;
    }
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        others[i] += n_top[i] - 1;
        sum += weights[i] * (values[i] + log_one_plus(others[i]));
        shares[i] = weights[i] / (1 + others[i]);
    }
    EACH_CLASS EACH_ROW {
        double odds = second[at + i], target = y[at + i];
        second[at + i] = shares[i] * odds;
        first[at + i] = shares[i] * ((odds - target) - target * others[i]);
    }
    return sum;
}
