"""The `reproduce` command."""

from typing import Any

import xarray as xr

from .._common.arguments import as_list, whole_number
from .._common.dates import as_date
from .._common.errors import InputError
from .._data import load_series
from .._execution import one_thread
from .._options.reproduce import ReproduceOptions
from .._papers import paper_names, review
from .._results.reproduce import reproduce_result
from .calling import command
from .writing import write_result


@command(ReproduceOptions)
def reproduce(given: ReproduceOptions) -> xr.Dataset:
    """`paper`, `place`, `claim`, `published`, `computed`, `tolerance`, `verdict`, `cause`, `note`
    and `otherwise` by row; the figures' `curve(line, time)`; and, with data, the first-wave
    method's `period_*`, `sweep_*`, `intervention_*` and `envelope`.
    """
    names = paper_names(as_list(given.paper))
    ends = [as_date(each, "--periods") for each in as_list(given.periods)]
    counts = [_count(each) for each in as_list(given.tested)]
    series = None
    if given.data is not None:
        series, *others = load_series(given.data, **given.selection())
        if others:
            raise InputError("reproduce takes one series. Choose it with one --location.")
    elif any(each is not None for each in given.selection().values()):
        raise InputError("The flags that choose or read a series need --data.")
    with one_thread():
        result = reproduce_result(review(names, series, ends, counts, given.seed))
    settings = {"paper": names, "data": series, "periods": ends, "tested": counts}
    return write_result(result, given, settings)


def _count(given: Any) -> int:
    try:
        number = float(given)
    except (TypeError, ValueError):
        number = given
    return whole_number(number, "--tested", least=1)
