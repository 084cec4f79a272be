"""The readers on one process, without MPI. tests/backends runs them on several."""

import numpy as np
import pytest

from sklearn_hyflexa.readers.base import Options
from sklearn_hyflexa.readers.formats import read_columns


class Alone:
    rank, size = 0, 1

    def split(self, n_columns, counts=None):
        return np.array([0, n_columns])

    def collect(self, value):
        return [value]

    def add(self, terms):
        return terms

    def exchange(self, values):
        return list(values)

    def agree(self, value):
        return True

    def watch(self, items):
        return iter(items)

    def complete(self, steps):
        list(steps)

    def is_shared(self, error):
        return False


@pytest.fixture
def read(tmp_path):
    """Read a source. Bytes and text are first written to a file called `name`."""

    def read(source, name="data", **options):
        if isinstance(source, str | bytes):
            content, source = source, tmp_path / name
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_columns(source, Options(**options), Alone())

    return read
