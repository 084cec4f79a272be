"""Small studies, written and read back by bed-reader."""

import numpy as np
from bed_reader import open_bed, to_bed


def write_study(path, n_samples, n_variants, missing=0.05):
    """Write PLINK's files, and return the calls with each missing one as its variant's mean."""
    rng = np.random.default_rng(n_samples)
    calls = rng.binomial(2, rng.uniform(0.05, 0.95, n_variants), (n_samples, n_variants)) * 1.0
    calls[rng.random(calls.shape) < missing] = np.nan
    calls[:, 1], calls[:, 2], calls[1:, 3] = np.nan, 2, np.nan
    to_bed(path, calls, num_threads=1)
    return read_imputed(path)


def read_imputed(path):
    with open_bed(path, num_threads=1) as bed:
        calls = bed.read(dtype="float64")
    means = np.nansum(calls, axis=0) / np.maximum((~np.isnan(calls)).sum(axis=0), 1)
    return np.where(np.isnan(calls), means, calls)
