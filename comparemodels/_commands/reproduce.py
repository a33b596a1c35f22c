"""The `reproduce` command."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._common.arguments import as_list, whole_number
from .._common.dates import DateLike, as_date
from .._common.errors import InputError
from .._common.files import PathLike
from .._data import load_series
from .._execution import one_thread, worker_count
from .._papers import paper_names, review
from .._results.reproduce import reproduce_result
from .deliver import check_out, deliver


def reproduce(
    paper: str | Sequence[str] | None = None,
    *,
    data: Any = None,
    location: str | Sequence[str] | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    reading: Mapping[str, Any] | None = None,
    periods: str | Sequence[DateLike] | None = None,
    tested: str | Sequence[float] | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Check the papers' printed figures against our own runs, and draw their main figures again.

    Args:
        paper: One or more papers, each by any part of its name, such as "first-wave" or
            "wangari". By default, all five.
        data: A file, a country or a DataFrame. Claims that need data are judged only on Kenya's
            real series. The first-wave paper's method runs on any series.
        location, population, start, end, reading: Which series to take from the data, and how.
        periods: For that method, the last days of the baseline, mitigation and relaxation periods.
            By default they have the paper's lengths.
        tested: For that method, the tests done by each of those days. By default they come from
            the series, or else the population stands in.
        out: A folder for results.nc, the report and the tables.
        seed: For the sample behind the PRCC claims.
        workers: Checked only: the work is too short to share.

    Returns:
        `paper`, `place`, `claim`, `published`, `computed`, `tolerance`, `verdict` and `cause` by
        row; the figures' `curve(line, time)`; and, with data, the first-wave method's `period_*`,
        `sweep_*`, `intervention_*` and `envelope`.
    """
    check_out(out)
    worker_count(workers)
    seed = whole_number(seed, "--seed")
    names = paper_names(as_list(paper))
    ends = [as_date(each, "--periods") for each in as_list(periods)]
    counts = [_count(each) for each in as_list(tested)]
    series = None
    if data is not None:
        series, *others = load_series(
            data, location=location, population=population, start=start, end=end, reading=reading
        )
        if others:
            raise InputError("reproduce takes one series. Choose it with one --location.")
    elif any(each is not None for each in (location, population, start, end, reading)):
        raise InputError("The flags that choose or read a series need --data.")
    with one_thread():
        result = reproduce_result(review(names, series, ends, counts, seed))
    settings = {"paper": names, "data": series, "periods": ends, "tested": counts, "seed": seed}
    return deliver(result, "reproduce", settings, out)


def _count(given: Any) -> int:
    try:
        number = float(given)
    except (TypeError, ValueError):
        number = given
    return whole_number(number, "--tested", least=1)
