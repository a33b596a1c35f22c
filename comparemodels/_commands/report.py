"""Draw a report again from a saved result."""

import xarray as xr

from .._common.errors import InputError
from .._options.results import ReportOptions
from .._results import check_out, open_result, result_path
from .calling import command
from .writing import write_folder


@command(ReportOptions)
def report(given: ReportOptions) -> xr.Dataset:
    """The result, unchanged."""
    results, out = given.results, given.out
    result = open_result(results)
    path = None if isinstance(results, xr.Dataset) else result_path(results)
    if out is None:
        if path is None:
            raise InputError("This result is not in a file, so give a folder for it: out='run'.")
        out = path.parent
    check_out(out)
    write_folder(result, out, reads=[path] if path else [], saved_as=path)
    return result
