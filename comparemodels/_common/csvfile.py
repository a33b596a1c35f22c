"""CSV files that a spreadsheet shows as written, and file names made from users' text."""

import hashlib
import re
from pathlib import Path
from typing import IO

import pandas as pd

LONGEST_NAME = 60

# Text that already has the apostrophe gains another, so that taking one off is never wrong.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|\t)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def write_csv(table: pd.DataFrame, target: Path | IO[str]) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run."""
    safe = table.rename(columns=_as_text)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            column = table.iloc[:, position]
            risky = {text: _as_text(text) for text in column.unique() if _is_risky(text)}
            if risky:
                safe.isetitem(position, column.astype(object).replace(risky))
    safe.to_csv(target, index=False, lineterminator="\n")


def as_typed(text: str) -> str:
    """A cell of one of our files, without the apostrophe that `write_csv` put before it."""
    return text[1:] if text.startswith("'") and _is_formula(text[1:]) else text


def file_name(text: str) -> str:
    """A name that any file system takes. Plain names stay; others gain a hash, to stay apart."""
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", text)[:LONGEST_NAME].strip("._-")
    if _DEVICE.match(name):
        name = f"_{name}"
    if name and name == text:
        return name
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
    return f"{name}_{digest}" if name else digest


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _is_risky(cell: object) -> bool:
    return isinstance(cell, str) and _as_text(cell) != cell


def _as_text(cell: object) -> object:
    if isinstance(cell, str):
        cell = re.sub(
            r"\r\n?", "\n", cell
        )  # a bare carriage return is not quoted, and ends the row
    return f"'{cell}" if _is_formula(cell) else cell
