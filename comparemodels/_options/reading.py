"""The options that choose a series and say how its table is read, and the `data` command."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Any

from .._common.arguments import as_list
from .declaring import Options, option
from .kinds import Date, File, Kind, Names, Places, Texts, Time, as_table

TIME_UNITS = ("day", "week", "fortnight", "month", "quarter", "year")


def _as_choices(given: Any, flag: str) -> dict[str, str]:
    """A column may be named more than once, or with a list. Its values are joined by commas."""
    chosen: dict[str, list[str]] = {}
    for each in given if isinstance(given, list | tuple) else [given]:
        for column, value in as_table(each, flag).items():
            values = value if isinstance(value, list | tuple) else [value]
            chosen.setdefault(column, []).extend(map(str, values))
    return {column: ",".join(values) for column, values in chosen.items()}


def _as_codes(given: Any, _: str) -> list[str]:
    return list(map(str, as_list(given)))


Choices = Annotated[Mapping[str, Any] | None, Kind(list[str], dict[str, str], _as_choices)]
Codes = Annotated[Any, Kind(list[str], tuple[str, ...], _as_codes)]


class ReadingOptions(Options):
    """What cannot be inferred from a table. A command finds them all gathered in `reading`."""

    heading = "Reading a table"

    _: KW_ONLY
    columns: Texts = option(
        "NAME=HEADER", "Which column holds date, location, cases...", flag="--column"
    )
    cumulative: Names = option("NAMES", "Columns that are running totals.")
    counts: Names = option("NAMES", "Columns that are new counts in each interval.")
    levels: Names = option("NAMES", "Columns that are a prevalence, such as people in bed.")
    rates: Names = option("NAMES", "Columns that are proportions, such as test positivity.")
    where: Choices = option(
        "COLUMN=VALUE", "Keep only these rows, such as disease=Cholera. Several values are summed."
    )
    sum: Names = option("COLUMNS", "Add up the groups in these columns, such as age_group.")
    split: Names = option("COLUMNS", "Make a target of each group in these columns.")
    line_list: bool = option("", "Each row is one case, to be counted by its date.", False)
    missing: Codes = option("CODE", "What stands for a missing value, such as -99.")
    absent: str | None = option(
        "zero|missing|next",
        "What a date with no row had: no cases, no report, or cases that the next row holds.",
        choices=("zero", "missing", "next"),
    )
    time_unit: str | None = option(
        "|".join(TIME_UNITS), "The unit of a time that is a plain number.", choices=TIME_UNITS
    )
    populations: File = option("FILE", "A table of locations and their populations.")
    date_order: str | None = option(
        "dmy|mdy|ymd", "How to read a date such as 03/04/21.", choices=("dmy", "mdy", "ymd")
    )
    week_date: str | None = option(
        "start|end", "Which day of its week a weekly row is dated by.", choices=("start", "end")
    )
    week_system: str | None = option(
        "iso|mmwr", "Whether numbered weeks start on Monday or on Sunday.", choices=("iso", "mmwr")
    )
    first_date: Date = option("YYYY-MM-DD", "When the first row begins, if rows are only numbered.")
    decimal: str | None = option(
        ".|,", "The decimal mark, where 1.234 could be read two ways.", choices=(".", ",")
    )
    encoding: str | None = option("NAME", "The text encoding, such as cp1251.")
    sheet: str | None = option("NAME", "The sheet of an Excel file.")
    repair: bool = option(
        "", "Move backlogs and batches in your own table, as in a COVID-19 publisher's.", False
    )
    as_reported: bool = option(
        "", "Leave zeros, weekly totals and backlogs as they were reported, in any file.", False
    )


class SeriesOptions(ReadingOptions):
    """The arguments of `load_many`. None is saved, since a result holds the series as read."""

    heading = "Data"

    _: KW_ONLY
    location: Places = option("NAME", "A place in the data, several, or 'all'.")
    population: float | None = option("N", "People who live there, if the data lack it.", above=0)
    start: Time = option("DATE", "First day, or time, to use. Default: the first case's.")
    end: Time = option("DATE", "Last day, or time, to use. No repair sees a later report.")
    reading: Mapping[str, Any] | None = option(
        "", 'The options on reading a table as one dict: {"date_order": "dmy"}.', flag=None
    )

    def selection(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SELECTION}


SELECTION = [name for name in SeriesOptions.declared() if name not in ReadingOptions.declared()]


def data_option(metavar: str = "SOURCE", **details: Any) -> Any:
    return option(
        metavar,
        "A CSV, TSV, Excel or Parquet file, a folder of JHU files, a country to download, or "
        "a synthetic series. Default: a synthetic series like Kenya's.",
        python="Or a DataFrame, or a result of `data`.",
        **details,
    )


class DataOptions(SeriesOptions):
    """Show a series as it is read and repaired.

    The command prints it as CSV. What was understood, and each repair, go to standard error.

    Example:
        comparemodels data my-counts.xlsx --column cases=Positives > clean.csv
    """

    source: Any = data_option(argument=True)
