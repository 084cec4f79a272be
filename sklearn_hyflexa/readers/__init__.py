"""Files and datasets, of which each process reads only its own columns."""
