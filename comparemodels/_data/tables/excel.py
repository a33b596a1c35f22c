"""Rows of the sheets of an Excel workbook, as text."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._common.errors import InputError
from . import limits
from .text import Row


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def sheets_of(raw: bytes, label: str) -> dict[str, Iterator[Row]]:
    import openpyxl  # slow to import, and seldom needed

    with _damage_explained(label):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        limits.check_limit(label, unpacked, limits.MOST_UNPACKED_BYTES, "bytes when unpacked")
        # They are about styles, and come at any time while the rows are read.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        book = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
        )
        return {sheet.title: _rows(sheet, label) for sheet in book.worksheets}


def _rows(sheet: Any, label: str) -> Iterator[Row]:
    with _damage_explained(label):
        sheet.reset_dimensions()  # the size that a file declares is often wrong
        seen = 0
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            seen += len(cells)
            limits.check_limit(label, line, limits.MOST_ROWS, "rows")
            limits.check_limit(label, seen, limits.MOST_CELLS, "cells")
            yield line, [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    percent = "%" in (cell.number_format or "")
    text = f"{value * 100 if percent else value:.15g}"
    # A fourth decimal keeps 1.234 from being taken for a thousand.
    return text + "0" * (text[-4:-3] == ".") + "%" * percent


@contextmanager
def _damage_explained(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as failure:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{label}: not a readable .xlsx workbook ({str(failure)[:100]}). "
            "Save it again as .xlsx or CSV; if it is a zip archive, unpack it."
        ) from None
