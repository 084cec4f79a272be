"""A Parquet file, of which pyarrow reads only the columns that are asked for."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.readers.base import (
    Columns,
    Options,
    Ranks,
    import_optional,
    quote,
    storage_type,
)
from sklearn_hyflexa.readers.selection import Selection

# Entries decoded at a time: enough to repay a call of pyarrow, and small beside any share.
_BATCH_ENTRIES = 2**20


def read_parquet(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns in column-major order. A data frame's index is left out."""
    options.allow_only("a Parquet file", "target", "exclude")
    arrow, parquet = (
        import_optional(module, "a Parquet file", "'sklearn_hyflexa[arrow]'")
        for module in ("pyarrow", "pyarrow.parquet")
    )
    with parquet.ParquetFile(path) as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        names, types = schema.names, schema.types
        if len(set(names)) < len(names):
            raise ValueError(f"two columns are named {quote(Counter(names).most_common(1)[0][0])}.")
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        labels = [names.index(name) for name in index if name in names]
        selection = Selection(len(names), names, options, labels)
        dtypes = {kind: _numpy_type(kind, arrow) for kind in set(types)}
        for column in selection.features:
            if dtypes[types[column]] is None:
                raise ValueError(
                    f"{selection.describe(column)} holds {quote(types[column])}, not numbers. "
                    "Name it in target or exclude."
                )

        def read(table: Any, column: int) -> NDArray[Any]:
            values, dtype = table.column(names[column]), dtypes[types[column]]
            if values.null_count:
                row = np.argmax(values.is_null().to_numpy()) + 1
                raise ValueError(f"row {row}, {selection.describe(column)}, has no value.")
            if arrow.types.is_dictionary(values.type):
                values = values.cast(values.type.value_type)
            return np.asarray(values.to_numpy(), dtype)

        own = selection.own(ranks)
        common = np.result_type(*{dtypes[types[column]] for column in selection.features})
        matrix = np.empty((n_rows, len(own)), storage_type(common), order="F")
        step = max(_BATCH_ENTRIES // max(n_rows, 1), 1)
        for first in ranks.watch(range(0, len(own), step)):
            batch = own[first : first + step]
            table = file.read(selection.names_of(batch), use_threads=False)
            for place, column in enumerate(batch, first):
                matrix[:, place] = read(table, column)
        targets = None
        if selection.target is not None:
            table = file.read([names[selection.target]], use_threads=False)
            targets = read(table, selection.target).copy()
    return Columns(matrix, selection.names_of(own), targets)


def _numpy_type(kind: Any, arrow: Any) -> Any:
    """Return the NumPy type for an Arrow type of numbers, or None for any other."""
    if arrow.types.is_dictionary(kind):
        kind = kind.value_type
    if arrow.types.is_decimal(kind):
        return np.dtype(np.float64)
    tests = arrow.types.is_integer, arrow.types.is_floating, arrow.types.is_boolean
    return np.dtype(kind.to_pandas_dtype()) if any(test(kind) for test in tests) else None
