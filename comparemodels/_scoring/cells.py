"""Columns and rows of a hub's tables, whose headings are fixed."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._common.csvfile import as_typed
from .._data import Reading, Table, read_table
from .._data.reading import as_reading
from .._data.tables import table_from_bytes
from .._data.words import folded, loosely, tidy


def columns_named(header: Sequence[str], spellings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The position of each column that is there, under the first of its spellings that is."""
    written = list(map(folded, header))
    at = {}
    for name, headings in spellings.items():
        if found := [each for each in map(folded, headings) if each in written]:
            at[name] = written.index(found[0])
    return at


def texts(table: Table, column: int | None) -> tuple[np.ndarray, list[str]]:
    """Each row's code, and the text of each code. An absent column is blank."""
    if column is None:
        return np.zeros(len(table.lines), dtype=np.intp), [""]
    codes, cells = pd.factorize(table.cells[:, column])
    merged, names = pd.factorize(
        np.array([tidy(as_typed(cell.strip())) for cell in cells], dtype=object)
    )
    return merged[codes], names.tolist()


def is_among(cell: str, values: str) -> bool:
    """`values` is one value of --where, or several with commas."""
    return loosely(cell) in map(loosely, (values, *values.split(",")))


def only(table: Table, rows: np.ndarray) -> Table:
    if rows.dtype == bool and rows.all():
        return table
    return table.take(rows)


def frame_as_table(frame: pd.DataFrame) -> Table:
    text = frame.to_csv(index=False).encode(errors="replace")
    return table_from_bytes(text, "the DataFrame", as_reading({"decimal": "."}))


class _Header(Exception):
    """Stops a table being read, once its header has been."""


def header_of(path: Path, reading: Reading) -> list[str]:
    def stop(header: list[str]) -> list[int]:
        raise _Header(header)

    try:
        return read_table(path, reading, keep=stop).header
    except _Header as found:
        return found.args[0]
