"""The series by day, and whether it is the one that the papers describe."""

import datetime as dt

import pandas as pd

from .._data import Series

PLACE = "Kenya"
# Cases reported by these dates, as Wangari et al. (2021) and Ogana et al. (2021) print them.
PRINTED_TOTALS = {dt.date(2020, 7, 27): 17_975, dt.date(2021, 1, 31): 100_773}
# Publishers date the same reports a few days apart.
LAG_ALLOWED, SAME_FILE = 0.1, 0.001
LATEST_FIRST_CASE = dt.date(2020, 3, 20)


class NeedsData(Exception):
    """The series cannot judge this claim. The message says why."""


def by_day(series: Series, name: str) -> pd.Series:
    """A weekly count is spread evenly over its days, and a weekly rate is repeated."""
    seen = series.observe([name], series.step)
    days = 1 if series.step == "day" else 7
    values = seen.values[name] / (days if seen.kinds[name] == "count" else 1)
    return pd.Series(values.repeat(days), pd.date_range(seen.start[0], seen.end[-1]))


def running_total(series: Series, name: str) -> pd.Series:
    return by_day(series, name).fillna(0).cumsum()


def why_not_kenya(series: Series | None) -> str:
    """Nothing if claims about Kenya may be judged on the series, or else the reason."""
    if series is None:
        return f"No data were given: use --data kenya, or a file of {PLACE}'s series."
    if series.synthetic:
        return "The series is synthetic, and cannot judge a paper."
    gaps = []
    if "cases" in series.names and series.first_date <= LATEST_FIRST_CASE:
        totals = running_total(series, "cases")
        gaps = [
            abs(totals.get(pd.Timestamp(date), 0) / printed - 1)
            for date, printed in PRINTED_TOTALS.items()
            if date <= series.last_date
        ]
    # A file's name proves little either way, so its totals have the last word.
    if len(gaps) == len(PRINTED_TOTALS) and max(gaps) < SAME_FILE:
        return ""
    if series.location.casefold() != PLACE.casefold():
        return f"The series is of {series.location}, and the papers are about {PLACE}."
    if max(gaps, default=0) > LAG_ALLOWED:
        return f"The series is named {PLACE}, but its totals are not those that the papers print."
    return ""


class Evidence:
    """Kenya's series, as far as the user has given it."""

    def __init__(self, series: Series | None) -> None:
        self.series, self.refusal = series, why_not_kenya(series)

    def having(self, name: str, whole_until: dt.date | None = None) -> Series:
        if self.series is None or self.refusal:
            raise NeedsData(self.refusal)
        series = self.series
        if name not in series.names:
            raise NeedsData(f"The series has no {name}.")
        if whole_until and (
            series.first_date > LATEST_FIRST_CASE or series.last_date < whole_until
        ):
            raise NeedsData(f"The series does not run from the first case to {whole_until}.")
        return series
