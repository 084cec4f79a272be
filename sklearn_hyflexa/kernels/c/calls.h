/* Loops over genotype calls in PLINK's packing: four to a byte, the first in the lowest two bits.
 *
 * The codes 0, 2 and 3 stand for two, one and no copies of the first allele, and 1 for a missing
 * call. A line is one variant's bytes. No loop reads beyond the byte of its last call.
 */
#ifndef HYFLEXA_CALLS_H
#define HYFLEXA_CALLS_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    /* The mean count over the calls that are not missing; zero if all are. */
    double (*mean)(const uint8_t *line, ptrdiff_t n);
    /* out[i] = values[code i] */
    void (*unpack)(const uint8_t *line, const double *values, ptrdiff_t n, double *out);
    /* sum(values[code i] * v[i]) */
    double (*dot)(const uint8_t *line, const double *values, const double *v, ptrdiff_t n);
    /* With d[i] = values[code i]: out = weights @ d, weights @ d**2, v @ d */
    void (*moments)(const uint8_t *line, const double *values, const double *weights,
                    const double *v, ptrdiff_t n, double *out);
    /* out[j * n_vectors + k] = counts of lines[j] @ v[k], where a missing call counts fills[j].
     * Returns nonzero if there is no memory for its tables. */
    int (*look_up)(const uint8_t **lines, const double *fills, ptrdiff_t n_lines, const double *v,
                   ptrdiff_t n_vectors, ptrdiff_t n, double *out);
} CallOps;

/* The fastest loops that this processor can run, or those that any can. */
const CallOps *hyflexa_call_ops(int portable);

#endif
