"""A table's cells as text, column by column."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .words import cell_text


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


def columns_of(frame: pd.DataFrame) -> list[Column]:
    return [_column(str(heading), cells.tolist()) for heading, cells in frame.items()]


def _column(heading: str, cells: list[Any]) -> Column:
    # A column of whole numbers becomes floats when one is missing.
    known = [cell for cell in cells if isinstance(cell, float) and not math.isnan(cell)]
    if all(cell.is_integer() and abs(cell) < 1e12 for cell in known):
        cells = [int(c) if isinstance(c, float) and not math.isnan(c) else c for c in cells]
    return Column(heading, [cell_text(cell) for cell in cells], [_key(cell) for cell in cells])


def _key(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_) or not isinstance(cell, numbers.Real) or math.isnan(cell):
        return ""
    return f"{float(cell):.10g}".replace("inf", "Infinity")
