"""Time as a plain number: days, weeks or months from some start."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._common.errors import InputError
from .headings import period_named
from .remarks import Remarks
from .reports import DAYS_IN, Floats
from .tables import Table
from .tables.dates import ParsedDates
from .tables.periods import YEARS, month_number
from .words import folded, quoted

_IN_A_YEAR = {"week": (52, 53), "month": (12,)}


def numbered_times(
    table: Table, column: int | None, said: Remarks
) -> tuple[ParsedDates, str | None]:
    """The times and their unit, or their dates if known. With no column, rows are numbered."""
    reading = table.reading
    if column is None:
        heading, numbers = "", np.arange(1.0, len(table.cells) + 1)
        said.note("No column holds times, so the rows are numbered from 1.")
    else:
        heading, cells = table.header[column], table.cells[:, column]
        if period_named(heading) == "month":
            cells = np.array([str(month_number(folded(c)) or c) for c in cells], dtype=object)
        # A code for missing counts may well be a time.
        plain = replace(table, reading=reading.model_copy(update={"missing": ()}))
        numbers = plain.parse_numbers(cells, lambda row: table.where(row, column), False).values
    unit = reading.time_unit or period_named(heading)
    known = numbers[~np.isnan(numbers)]
    if not known.size:
        raise InputError(f"{table.where(0, column or 0)}: the column holds no usable times.")
    calendar = YEARS[0] <= known.min() <= known.max() <= YEARS[-1] and not reading.first_date
    if calendar and (unit == "year" or (unit is None and (known % 1).any())):
        return _decimal_years(numbers), None
    if unit is None:
        unit = "day"
        said.doubt(
            f"{quoted(heading) if heading else 'Time'} is a plain number, and is taken to be in "
            "days. Give its unit with --time-unit."
        )
    if known[0] > 1 and known.max() in _IN_A_YEAR.get(unit, ()) and _wraps(known):
        numbers = np.where(numbers < known[0], numbers + known.max(), numbers)
        said.note(f"The {unit}s start again at 1, so they are counted on from {known.max():g}.")
    if reading.first_date is None:
        note = f"Time is in {unit}s from the model's start; --first-date gives it dates."
        return ParsedDates(numbers, note=note), unit
    return _from_first_date(table, numbers - np.nanmin(numbers), unit), None


def whole_text(cell: str) -> str:
    """A number without the decimals that a spreadsheet may add."""
    with suppress(ValueError):
        if (number := float(cell.replace(",", "."))).is_integer():
            return str(int(number))
    return cell.strip()


def _wraps(numbers: Floats) -> bool:
    return bool(((numbers[:-1] == numbers.max()) & (numbers[1:] == 1)).any())


def _decimal_years(numbers: Floats) -> ParsedDates:
    years = (np.floor(numbers) - 1970).astype("timedelta64[Y]") + np.datetime64("1970")
    firsts, stops = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    lengths = (stops - firsts) / np.timedelta64(1, "D")
    if not np.nansum(numbers % 1):
        return ParsedDates(stops - 1, lengths)
    days = np.round(numbers % 1 * lengths).astype("timedelta64[D]")
    return ParsedDates(firsts + days, note="Times are years with fractions, to the nearest day.")


def _from_first_date(table: Table, steps: Floats, unit: str) -> ParsedDates:
    first = np.datetime64(table.reading.first_date, "D")
    if np.nanmax(steps) * DAYS_IN[unit] > 366 * len(YEARS):
        raise InputError(f"{table.label}: the {unit}s run past any calendar. Check --time-unit.")
    note = f"The first {unit} begins on {first}."
    if unit == "day" or np.nansum(steps % 1):
        dates = first + np.round(steps * DAYS_IN[unit]).astype("timedelta64[D]")
        if len(np.unique(dates)) < len(np.unique(steps)):
            raise InputError(
                f"{table.label}: some times fall on the same day, so they cannot be dates. "
                "Leave out --first-date."
            )
        return ParsedDates(dates, note=note)
    if unit in ("week", "fortnight"):
        starts, stops = (
            first + (each * DAYS_IN[unit]).astype("timedelta64[D]") for each in (steps, steps + 1)
        )
    else:
        month, months = first.astype("datetime64[M]"), round(DAYS_IN[unit] / DAYS_IN["month"])
        starts, stops = (
            (month + (each * months).astype("timedelta64[M]")).astype("datetime64[D]")
            + (first - month)
            for each in (steps, steps + 1)
        )
    return ParsedDates(stops - 1, (stops - starts) / np.timedelta64(1, "D"), note)
