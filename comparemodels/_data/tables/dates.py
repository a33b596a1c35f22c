"""Cells as dates, in any usual spelling, and numbered periods as their last days."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..reports import WEEK, WEEKDAYS, Dates, Floats, Times
from ..words import words_of
from .numbers import Cells
from .periods import YEARS, end_of_week_one, full_year, month_number, period_of

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
WEEK_SYSTEMS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
SPREADSHEET_DAY_ZERO = dt.date(1899, 12, 30)

_A_WEEK = np.timedelta64(WEEK, "D")
_FILLERS = {"of", "de", *(name[:n].lower() for name in WEEKDAYS for n in (3, 4, 5, 9))}
_TIME = re.compile(
    r"[T ,]\s*\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt|[+-][\d:]+)?$", re.I
)
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/. 年]\s?(\d\d?)\s?[-/. 月]\s?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_WEEK_WORD = r"(?:epi ?week|week|wk|ew|kw|se|w|s)"
_YEAR_WEEK = re.compile(rf"(?P<year>\d{{4}})[-_/ ,]*{_WEEK_WORD}[-_ .]*(?P<week>\d\d?)", re.I)
_WEEK_YEAR = re.compile(rf"{_WEEK_WORD}[-_ .]*(?P<week>\d\d?)[-_/ ,]+(?P<year>\d{{4}})", re.I)
_BARE_WEEKS = (
    re.compile(r"(?P<year>\d{4})[-_/ ]?(?P<week>\d\d?)"),
    re.compile(r"(?P<week>\d\d?)[-_/ .](?P<year>\d{4})"),
)


@dataclass(frozen=True)
class ParsedDates:
    values: Times  # NaT where a cell is not a date; a period is given by its last day
    lengths: Floats | None = None  # in days, if the cells name weeks, months or other periods
    note: str = ""


class TwoOrders(Exception):
    """Dates that are all valid both day first and month first."""

    def __init__(self, index: int) -> None:
        super().__init__(
            "could be day-first or month-first, and no other date settles it. "
            "Give --date-order dmy or --date-order mdy."
        )
        self.index = index


def is_date(cell: str) -> bool:
    """Whether the cell could be a date or a numbered week. A plain number is neither."""
    text = _tidy(cell)
    if text.isdigit() or not re.search(r"\d", text):
        return False
    return bool(
        _week(text, "iso", False) or _week(text, "mmwr", False) or period_of(text, "")
    ) or any(_date(text, order) for order in ORDERS)


def year_without_week_53(cell: str) -> int | None:
    """The year, if the cell is a week 53 that could not be read."""
    match = _match_week(_tidy(cell), bare=True)
    return int(match["year"]) if match and match["week"] == "53" else None


def parse_dates(
    cells: Cells, header: str = "", order: str | None = None, week_system: str | None = None
) -> ParsedDates:
    """One spelling rule serves the whole column: the one that reads the most cells."""
    codes, distinct = pd.factorize(cells)
    # Time stamps may all differ, where their dates do not.
    merged, distinct = pd.factorize(np.array([_tidy(cell) for cell in distinct], dtype=object))
    codes, texts = merged[codes], distinct.tolist()
    named = "".join(words_of(header))
    bare = any(word in named for word in ("week", "seman", "semaine", "woche", "mmwr"))

    def read(rule: Callable[[str], dt.date | None]) -> Dates:
        return np.array([rule(text) for text in texts], dtype="datetime64[D]")

    usual = "mmwr" if re.search("mmwr|cdc", named) else "iso"
    systems = [week_system] if week_system else sorted(WEEK_SYSTEMS, key=lambda s: s != usual)
    weeks = _fullest({s: read(partial(_week, system=s, bare=bare)) for s in systems})
    orders = [order] if order else list(ORDERS) if any(map(_needs_order, texts)) else ["ymd"]
    days = _fullest({each: read(partial(_date, order=each)) for each in orders})

    # Where only one system has a week 53, the other leaves a false gap at the year's end.
    system = min(weeks, key=lambda each: _gaps(weeks[each]))
    as_days, as_weeks = _known(next(iter(days.values()))), _known(weeks[system])
    if as_days < len(texts):
        periods = [period_of(text, named) or (None, None) for text in texts]
        firsts, lasts = np.array(periods, dtype="datetime64[D]").T
        if _known(lasts) > as_days and _known(lasts) + ("period" in named) > as_weeks:
            return ParsedDates(lasts[codes], ((lasts - firsts) / np.timedelta64(1, "D") + 1)[codes])
    if as_weeks > as_days:
        note = f"Numbered weeks are {WEEK_SYSTEMS[system]}; --week-system changes that."
        return ParsedDates(weeks[system][codes], np.full(len(codes), float(WEEK)), note)
    days = _likeliest(days, texts)
    chosen, *others = days
    for other in others:
        if (differ := days[other].astype(int) != days[chosen].astype(int)).any():
            index = int(differ[codes].argmax())
            raise TwoOrders(index)
    note = f"Dates are {ORDERS[chosen]}." if any(map(_needs_order, texts)) else ""
    return ParsedDates(days[chosen][codes], note=note)


def _known(dates: Dates) -> int:
    return int(np.count_nonzero(~np.isnat(dates)))


def _gaps(week_ends: Dates) -> int:
    return int(np.count_nonzero(np.diff(np.unique(week_ends[~np.isnat(week_ends)])) > _A_WEEK))


def _fullest(readings: dict[str, Dates]) -> dict[str, Dates]:
    most = max(map(_known, readings.values()))
    return {rule: dates for rule, dates in readings.items() if _known(dates) == most}


def _likeliest(readings: dict[str, Dates], texts: list[str]) -> dict[str, Dates]:
    if len(readings) == 1 or not _known(next(iter(readings.values()))):
        return readings
    if "ymd" in readings:
        # Taking the days of 13/03/20 for years scatters a month over decades.
        spans = {rule: np.ptp(dates[~np.isnat(dates)]) for rule, dates in readings.items()}
        if spans.pop("ymd") < min(spans.values()):
            return {"ymd": readings["ymd"]}
        readings = {rule: readings[rule] for rule in spans}
    if "dmy" in readings and all("." in text for text in texts if _needs_order(text)):
        return {"dmy": readings["dmy"]}  # no country writes month.day.year
    return readings


def _tidy(cell: str) -> str:
    return _TIME.sub("", " ".join(cell.split())).strip(" ,'") if len(cell) < 100 else ""


def _needs_order(text: str) -> bool:
    numeric = _NUMERIC.fullmatch(text)
    return bool(numeric and len(numeric[1]) < 4)


def _date(text: str, order: str) -> dt.date | None:
    if numeric := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        parts = dict(zip(order if _needs_order(text) else "ymd", numeric.groups(), strict=True))
        return _calendar(parts["y"], int(parts["m"]), parts["d"])
    if serial := _SERIAL.fullmatch(text):
        return SPREADSHEET_DAY_ZERO + dt.timedelta(int(serial[1]))
    if re.fullmatch(r"X\d\d?\.\d\d?\.\d\d", text):  # R's spelling of a JHU header
        return _date(text[1:], "mdy")
    return _named_month(text)


def _named_month(text: str) -> dt.date | None:
    plain = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", " ".join(words_of(text)))
    numbers = re.findall(r"\d+", plain)
    names = [name for name in re.findall(r"[^\d ]+", plain) if name not in _FILLERS]
    if len(numbers) != 2 or len(names) != 1:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _calendar(year, month_number(names[0]), day)


def _calendar(year: str, month: int, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = full_year(year)
    try:
        return dt.date(number, month, int(day)) if number in YEARS else None
    except ValueError:
        return None


def _match_week(text: str, bare: bool) -> re.Match[str] | None:
    patterns = (_YEAR_WEEK, _WEEK_YEAR, *(_BARE_WEEKS if bare else ()))
    return next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)


def _week(text: str, system: str, bare: bool) -> dt.date | None:
    match = _match_week(text, bare)
    if not match or (year := int(match["year"])) not in YEARS:
        return None
    last_weekday = WEEKDAYS.index("Sunday" if system == "iso" else "Saturday")
    end = end_of_week_one(year, last_weekday) + dt.timedelta(WEEK * (int(match["week"]) - 1))
    return end if int(match["week"]) and end < end_of_week_one(year + 1, last_weekday) else None
