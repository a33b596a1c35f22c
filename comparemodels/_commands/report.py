"""Draw a report again from a saved result."""

import xarray as xr

from .._common.errors import InputError
from .._common.files import PathLike
from .._results import open_result, result_path
from .deliver import check_out, write_folder


def report(results: PathLike | xr.Dataset, *, out: PathLike | None = None) -> xr.Dataset:
    """Write a result's report, tables and material for a paper again. Nothing is refitted.

    Args:
        results: A result, its `results.nc`, or the folder that holds that file.
        out: The folder to write into. By default, the one that holds the file; a result that is
            only in memory needs one.

    Returns:
        The result.
    """
    result = open_result(results)
    path = None if isinstance(results, xr.Dataset) else result_path(results)
    if out is None:
        if path is None:
            raise InputError("This result is not in a file, so give a folder for it: out='run'.")
        out = path.parent
    check_out(out)
    write_folder(result, out, reads=[path] if path else [], saved_as=path)
    return result
