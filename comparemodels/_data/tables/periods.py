"""Cells that name a month, a quarter, a year, or one of DHIS2's periods."""

import datetime as dt
import re

from ..reports import SUNDAY, WEEK, WEEKDAYS
from ..words import words_of

YEARS = range(1000, 2200)
Period = tuple[dt.date, dt.date]  # its first and its last day

# How each month's name begins in English, French, German, Portuguese and Spanish.
_MONTHS = [
    re.compile(starts)
    for starts in (
        *("jan|ene", "fe[bv]", "mar|mrz", "a[pbv]r", "ma[yi]", "jun|juin", "jul|juil"),
        *("aug|aou|ago", "se[pt]", "o[cku]t", "nov", "de[cz]|dic"),
    )
]
_YEAR, _NAME = r"(?P<year>\d{4})", r"(?P<name>[a-z]{3,10})"
# A pattern for a cell's words, the months in such a period, and what its heading must hold.
_FORMS = [
    (re.compile(pattern), months, re.compile(heading))
    for pattern, months, heading in (
        (rf"{_YEAR} ?april ?s(?P<nth>[12])", 6, "period"),
        (rf"{_YEAR}(?P<name>april|july|oct|nov)", 12, "period"),
        (rf"{_YEAR} ?s(?P<nth>[12])", 6, "period"),
        (rf"{_YEAR}(?P<nth>0[1-6])b", 2, ""),
        (rf"{_YEAR} ?(?:q|qtr|quarter|t) ?(?P<nth>[1-4])", 3, ""),
        (rf"(?:q|qtr|quarter) ?(?P<nth>[1-4]) ?{_YEAR}", 3, ""),
        (rf"{_YEAR} ?m(?P<nth>\d\d?)", 1, ""),
        (rf"{_YEAR} (?P<nth>\d\d)", 1, "^(?!.*(week|seman|semaine|woche|mmwr))"),
        (rf"{_YEAR} ?(?P<nth>\d\d?)", 1, "period|month|mes|mois|monat"),
        (rf"(?P<nth>\d\d?) {_YEAR}", 1, "period|month|mes|mois|monat|date"),
        (rf"{_NAME}(?: de)? ?(?P<year>\d{{4}}|\d\d)", 1, ""),
        (rf"{_YEAR} ?{_NAME}", 1, ""),
        (rf"{_NAME}(?: to)? (?P<until>[a-z]{{3,10}}) {_YEAR}", 1, ""),
        (rf"{_YEAR}(?: 0+)?", 12, "^(period|year$|yr$|ano$|annee$|jahr$)"),
    )
]
_DHIS2_WEEKS = re.compile(rf"{_YEAR} ?(?P<kind>bi|wed|thu|sat|sun) ?w(?P<nth>\d\d?)")


def month_number(name: str) -> int:
    """From 1 to 12, or else 0."""
    return next((number for number, start in enumerate(_MONTHS, 1) if start.match(name)), 0)


def full_year(text: str) -> int:
    return int(text) + (0 if len(text) == 4 else 2000 if int(text) < 69 else 1900)


def end_of_week_one(year: int, last_weekday: int) -> dt.date:
    """In every system, week 1 is the one that holds 4 January."""
    fourth = dt.date(year, 1, 4)
    return fourth + dt.timedelta((last_weekday - fourth.weekday()) % WEEK)


def period_of(text: str, heading: str) -> Period | None:
    """`heading` is folded. It decides what a bare number such as 202103 is."""
    if re.fullmatch(r"\d+[.,]\d*[1-9]\d*", text) and not re.fullmatch(r"\d\d\.\d{4}", text):
        return None  # a decimal number
    words = " ".join(words_of(text))
    if weeks := _DHIS2_WEEKS.fullmatch(words):
        return _weeks(int(weeks["year"]), weeks["kind"], int(weeks["nth"]))
    for pattern, months, needed in _FORMS:
        if (match := pattern.fullmatch(words)) and needed.search(heading):
            parts = match.groupdict()
            nth, year = int(parts.get("nth", 1)), full_year(parts["year"])
            first = month_number(parts["name"]) if "name" in parts else 1 + (nth - 1) * months
            if "until" in parts:
                months = month_number(parts["until"]) - first + 1
            if not (1 <= first <= 12 and months > 0 and year in YEARS):
                return None
            first += 3 * ("april" in words and "nth" in parts)
            return _first_of(year, first), _first_of(year, first + months) - dt.timedelta(1)
    return None


def _first_of(year: int, month: int) -> dt.date:
    return dt.date(year + (month - 1) // 12, (month - 1) % 12 + 1, 1)


def _weeks(year: int, kind: str, nth: int) -> Period | None:
    """A DHIS2 week is named after its first day, and a fortnight is two ISO weeks."""
    length = 2 * WEEK if kind == "bi" else WEEK
    if year not in YEARS or not 0 < nth * length <= 54 * WEEK:
        return None
    names = [name[:3].lower() for name in WEEKDAYS]
    last_weekday = SUNDAY if kind == "bi" else (names.index(kind) - 1) % WEEK
    first = end_of_week_one(year, last_weekday) + dt.timedelta(length * (nth - 1) - (WEEK - 1))
    # In a year of 53 weeks, the last fortnight is cut short by the next year's first.
    next_year = end_of_week_one(year + 1, last_weekday) - dt.timedelta(WEEK - 1)
    last = min(first + dt.timedelta(length), next_year) - dt.timedelta(1)
    return (first, last) if first <= last else None
