"""A table's cells as text, column by column."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .words import MISSING, cell_text

BLANK = ("", MISSING)
# Such as "< 0.001", "over 45,000" and "12%", which sort as numbers where a column is made of them.
_WRITTEN_NUMBER = re.compile(
    r"(?:[<>] ?|over |about )?([-−+]?[0-9][0-9,]*\.?[0-9]*(?:e[-−+]?[0-9]+)?)%?"
)
# A "no" under one of these is a warning about the rest of its row.
_ASSURANCE = re.compile("identified|converged|^ended$", re.IGNORECASE)
PHONE_CHARACTERS = 46


@dataclass(frozen=True)
class Column:
    """`keys` holds each number unrounded, for sorting; it is empty text for other cells."""

    heading: str
    texts: list[str]
    keys: list[str]

    @property
    def numeric(self) -> bool:
        return any(self.keys)

    @property
    def width(self) -> int:
        return max(map(len, self.texts), default=0)

    def warns(self, row: int) -> bool:
        return self.texts[row] == "no" and bool(_ASSURANCE.search(self.heading))


def fits_a_phone(columns: list[Column]) -> bool:
    """Headings wrap at spaces and end in an arrow; long text wraps; each column has margins."""
    widths = (max(min(c.width, 28), *map(len, f"{c.heading}↕↕".split())) + 2 for c in columns)
    return sum(widths) <= PHONE_CHARACTERS


def columns_of(frame: pd.DataFrame) -> list[Column]:
    return [_column(str(heading), cells.tolist()) for heading, cells in frame.items()]


def _column(heading: str, cells: list[Any]) -> Column:
    # A column of whole numbers becomes floats when one is missing.
    known = [cell for cell in cells if isinstance(cell, float) and not math.isnan(cell)]
    if all(cell.is_integer() and abs(cell) < 1e12 for cell in known):
        cells = [int(c) if isinstance(c, float) and not math.isnan(c) else c for c in cells]
    texts = [cell_text(cell) for cell in cells]
    written = [_WRITTEN_NUMBER.fullmatch(text) for text in texts]
    keys = [_key(cell) for cell in cells]
    if not any(keys) and sum(map(bool, written)) >= 0.8 * sum(t not in BLANK for t in texts):
        keys = [found[1].replace(",", "").replace("−", "-") if found else "" for found in written]
    return Column(heading, texts, keys)


def _key(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_) or not isinstance(cell, numbers.Real) or math.isnan(cell):
        return ""
    return f"{float(cell):.10g}".replace("inf", "Infinity")
