"""Dates given as arguments."""

import datetime as dt

from .errors import InputError

DateLike = str | dt.date


def as_date(value: object, what: str) -> dt.date:
    """A date from a date, a timestamp or ISO text."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    try:
        return dt.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{what}: '{value}' is not a date. Write it as YYYY-MM-DD.") from None
