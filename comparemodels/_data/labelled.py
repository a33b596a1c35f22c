"""A small table of numbers whose rows and columns may have labels: a matrix, or groups' sizes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._common.errors import InputError
from .._common.files import read_at_most
from .reports import Floats
from .tables.numbers import decimal_mark, is_number
from .tables.text import Row, text_rows
from .words import quoted, tidy

MOST_BYTES = 10_000_000


@dataclass(frozen=True)
class Labelled:
    label: str
    rows: list[str]  # empty if the file has no labels for them
    columns: list[str]
    values: Floats


def read_labelled(path: Path) -> Labelled:
    raw = read_at_most(path, MOST_BYTES, "a table of groups")
    found, separator = text_rows(raw, str(path), None, [])
    lines = [(line, _trimmed(cells)) for line, cells in found if "".join(cells).strip()]
    if not lines:
        raise InputError(f"{path}: the file is empty.")
    first, last = lines[0][1], lines[-1][1]
    # Labels may be numbers, such as single years of age; then only the corner is not one.
    corner = not is_number(first[0]) and first[1:] == [cells[0] for _, cells in lines[1:]]
    has_header = corner or not is_number(first[-1]) or not first[0]
    has_labels = (
        corner or not is_number(last[0]) or (has_header and len(last) == 2 < len(lines) - 1)
    )
    body = lines[has_header:]
    if not body or len(last) <= has_labels:
        raise InputError(f"{path}: it holds no numbers.")
    values = _numbers(path, body, has_labels, separator)
    columns = first[-values.shape[1] :] if has_header else []
    return Labelled(path.name, [cells[0] for _, cells in body if has_labels], columns, values)


def _trimmed(cells: list[str]) -> list[str]:
    cells = list(map(tidy, cells))
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _numbers(path: Path, body: list[Row], skipped: int, separator: str) -> Floats:
    mark = "." if separator == "," else decimal_mark(c for _, row in body for c in row[skipped:])
    marks = str.maketrans({",": ".", ".": "", " ": ""} if mark == "," else {",": "", " ": ""})
    width = len(body[0][1])
    values = np.empty((len(body), width - skipped))
    for row, (line, cells) in enumerate(body):
        if len(cells) != width:
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but others have {width}.")
        for column, cell in enumerate(cells[skipped:]):
            try:
                number = float(cell.translate(marks).removesuffix("%"))
            except ValueError:
                number = np.nan
            if not 0 <= number < np.inf:
                raise InputError(f"{path}, line {line}: {quoted(cell)} is not a number, 0 or more.")
            values[row, column] = number / 100 if cell.endswith("%") else number
    return values
