"""Checks that run inside an MPI job. Each is a function of the communicator, named `check_...`."""

from tests.backends.job import compact, failures, files, fits, sharing, workflow

RANK_COUNTS = (1, 2, 3, 4)


def checks_for(n_ranks):
    """Return the checks to run on this many ranks, by name."""
    return {
        name.removeprefix("check_"): check
        for module in (fits, workflow, sharing, files, compact, failures)
        for name, check in vars(module).items()
        if name.startswith("check_") and n_ranks in getattr(check, "rank_counts", RANK_COUNTS)
    }
