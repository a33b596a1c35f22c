"""Numbers and lists as a reader wants them."""

import datetime as dt
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

MISSING = "–"


def listed(items: Iterable[object], most: int = 8) -> str:
    """Such as "a, b and c", or "a, b and 12 more"."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    comma = "; " if any(", " in name for name in names) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number_text(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits; the whole part is never rounded away."""
    if math.isnan(value):
        return MISSING
    size = abs(value)
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif size == 0:
        text = "0"
    elif size < 1e-4 or size >= 1e12:
        text = f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+", "e")
    else:
        rounded = float(f"{size:.{digits}g}")
        text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(rounded)))}f}"
    return text.replace("-", "−")


def cell_text(value: Any) -> str:
    """One cell of a table, for the terminal, the page and LaTeX alike."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}".replace("-", "−")
    if isinstance(value, numbers.Real):
        return number_text(float(value))
    if isinstance(value, dt.date | np.datetime64):
        return pd.Timestamp(value).date().isoformat()
    return str(value)
