"""Local mode under MPI: each rank solves the blocks that it owns, and no column travels."""
