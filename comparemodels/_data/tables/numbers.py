"""Cells as numbers, with either decimal mark and any thousands mark."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..reports import Floats
from ..words import quoted

Cells = NDArray[Any]  # of str

LARGEST = 1e15
BLANKS = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#div/0!", "-", "--", "–", "—"]
) | {".", "..", "..."}

# These are missing too among numbers, but elsewhere they may be a heading or a name.
USUAL_CODES = frozenset(["x", "nd", "n.d.", "n/d", "s/d", "nr", "none", "missing", "unknown"])

_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# Groups of two are Indian lakhs and crores.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{2,3}})*[{other} '’]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where blank or unreadable
    unreadable: NDArray[np.bool_]
    percent: bool  # some cells had a per cent sign, and were divided by 100
    note: str = ""


class TwoWays(Exception):
    """A cell such as 1.234, with nothing to show which mark it has."""

    def __init__(self, index: int, cell: str) -> None:
        super().__init__(
            f"{quoted(cell)} could have a decimal mark or a thousands mark. "
            "Say which mark is decimal with --decimal . or --decimal ,"
        )
        self.index = index


def is_number(cell: str) -> bool:
    text = _tidy(cell).rstrip("% ")
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in BLANKS


def is_missing(cell: str, codes: Collection[str] = ()) -> bool:
    text = cell.strip().casefold()
    return text in BLANKS or text in USUAL_CODES or text in map(str.casefold, codes)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark under which more of the cells are numbers, if they differ."""
    lead = 0
    for cell, times in Counter(cells).items():
        if "." in cell or "," in cell:
            text = _tidy(cell).rstrip("% ")
            point, comma = (bool(_NUMBER[mark].fullmatch(text)) for mark in ".,")
            lead += times * (point - comma)
    return None if not lead else "." if lead > 0 else ","


def parse_numbers(
    cells: Cells,
    *,
    given: str | None,
    elsewhere: str | None,
    separator: str,
    whole: bool,
    missing: Collection[str] = (),
) -> Numbers:
    """`given` is the user's decimal mark and `elsewhere` that of the table's other columns.

    `whole` says that the cells are counts, which makes 1,234 likelier to be a thousand.
    """
    codes, distinct = pd.factorize(cells)
    texts: list[str] = distinct.tolist()
    plain = _plain_values(texts)
    shown = decimal_mark(texts) if plain is None else _point_shown(texts)
    mark, note = given or shown or elsewhere, ""
    if not mark:
        mark = "."
        if unsure := next(filter(None, map(_TWO_WAYS.fullmatch, map(str.strip, texts))), None):
            thousands = _is_thousands(unsure[1], texts, separator) if whole else False
            if thousands is None:
                index = next(i for i, cell in enumerate(cells) if cell.strip() == unsure[0])
                raise TwoWays(index, unsure[0])
            mark = {".": ",", ",": "."}[unsure[1]] if thousands else unsure[1]
            if unsure[1] == "," or thousands:
                read = _value(unsure[0], mark)
                note = f"{quoted(unsure[0])} is read as {read:g}; --decimal changes that."
    if (values := plain) is None or mark != ".":
        values = np.array([_value(text, mark) for text in texts], dtype=float)
    values[np.isin(values, [_value(code, ".") for code in missing]) & np.isfinite(values)] = np.nan
    for index in np.flatnonzero(np.isinf(values)).tolist():
        if is_missing(texts[index], missing):
            values[index], note = np.nan, note or f"{quoted(texts[index].strip())} means missing."
    values = values[codes]
    unreadable = np.abs(values) > LARGEST
    values[unreadable] = np.nan
    return Numbers(values, unreadable, any(text.rstrip().endswith("%") for text in texts), note)


def _plain_values(texts: list[str]) -> Floats | None:
    """All at once, if every cell is a number as a program writes it."""
    with suppress(ValueError):
        if re.fullmatch(r"[0-9.eE+-]*", "".join(texts)):
            return np.array(texts, dtype=float)
    return None


def _point_shown(plain: list[str]) -> str | None:
    return "." if any("." in text and not _NUMBER[","].fullmatch(text) for text in plain) else None


def _is_thousands(mark: str, texts: list[str], separator: str) -> bool | None:
    if mark == "," or separator == ";":
        return True
    # 987 beside 1.234 is a count that passed a thousand; 12 beside 12.143 is a 7-day mean.
    plain = [len(text) for text in map(str.strip, texts) if text.isdigit()]
    marked = [text.index(".") for text in map(str.strip, texts) if _TWO_WAYS.fullmatch(text)]
    return True if max(plain, default=0) == 3 and max(marked) < 3 else None


def _value(cell: str, mark: str) -> float:
    """NaN for a blank, and infinity for what is not a number."""
    if cell.isascii() and cell.isdigit():
        return float(cell)
    if is_blank(cell):
        return math.nan
    text = _tidy(cell)
    number = text.removesuffix("%").rstrip()
    if not _NUMBER[mark].fullmatch(number):
        return math.inf
    value = float(number.translate(_TO_PLAIN[mark]))
    return value if number == text else value / 100


def _tidy(cell: str) -> str:
    """With plain digits, spaces and minus signs. A footnote's raised digit is left as it is."""
    if len(cell) > 100:
        return "too long"
    if not cell.isascii():
        cell = "".join(
            unicodedata.normalize("NFKC", c) if unicodedata.category(c) != "No" else c for c in cell
        ).translate({0x2212: "-", 0x2013: "-", 0x200B: None, 0x200E: None, 0xFEFF: None})
    return cell.strip()
