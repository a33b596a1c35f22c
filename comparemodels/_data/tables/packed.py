"""Tables that are not kept as text: gzip archives and Parquet files."""

import gzip
import io
import re
import zlib

import numpy as np

from ..._common.errors import InputError
from . import limits
from .numbers import Cells


def unpacked(raw: bytes, label: str) -> bytes:
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(raw)) as archive:
            content = archive.read(limits.MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{label}: this gzip archive is damaged or cut short.") from None
    limits.check_limit(label, len(content), limits.MOST_BYTES, "bytes when unpacked")
    return content


def is_parquet(raw: bytes) -> bool:
    return raw.startswith(b"PAR1") and b"\0" in raw[-8:]  # a heading may begin so too


def parquet_cells(raw: bytes, label: str) -> tuple[list[str], Cells]:
    """The headings, and every cell as text."""
    import pyarrow as pa  # slow to import, and seldom needed
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        limits.check_limit(label, rows, limits.MOST_ROWS, "rows")
        limits.check_limit(label, width, limits.MOST_COLUMNS, "columns")
        limits.check_limit(label, rows * width, limits.MOST_CELLS, "cells")
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as failure:
        raise InputError(f"{label}: not a readable Parquet file ({str(failure)[:100]}).") from None
    cells = np.full((table.num_rows, table.num_columns), "", dtype=object)
    for position, column in enumerate(table.columns):
        try:
            coded = column.cast(pa.string()).fill_null("").combine_chunks().dictionary_encode()
        except pa.ArrowException:  # lists and shapes hold no series
            continue
        cells[:, position] = coded.dictionary.to_numpy(False)[coded.indices.to_numpy()]
    # pandas saves an index that has no name under one of its own.
    return [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names], cells
