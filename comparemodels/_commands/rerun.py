"""Run a study again from its result."""

import inspect
import json
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from .._common.errors import InputError
from .._common.files import PathLike
from .._common.version import __version__
from .._execution import notify
from .._results import RESULT_FILE, open_result, result_path, settings_of


def rerun(
    results: PathLike | xr.Dataset,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Run a study again, with the data, models, settings and seed that its result holds.

    Args:
        results: A result, its `results.nc`, or the folder that holds that file.
        out: A folder for the new result. It cannot be the one that is being read.
        workers: Cores to use; all by default.
        scheduler: The address of a Dask scheduler, or a client, if the command takes one.

    Returns:
        What the original command returns.
    """
    earlier = open_result(results)
    if out is not None and not isinstance(results, xr.Dataset):
        path = result_path(results)
        if path.resolve() == (Path(out).expanduser() / RESULT_FILE).resolve():
            raise InputError(f"--out {out} would replace {path}. Choose another folder.")

    name = earlier.attrs["command"]
    command = getattr(import_module(f".{name}", __package__), name)
    settings = settings_of(earlier)
    if scheduler is not None:
        if "scheduler" not in inspect.signature(command).parameters:
            raise InputError(f"This is a result of '{name}', which does not run on a scheduler.")
        settings["scheduler"] = scheduler
    made_by = json.loads(earlier.attrs["versions"]).get("comparemodels")
    if made_by != __version__:
        notify(f"Made by comparemodels {made_by}, and this is {__version__}: numbers may differ.")
    return command(**settings | {"out": out, "workers": workers})
