"""Run a study again from its result."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import xarray as xr

from .._common.arguments import as_list
from .._common.errors import InputError
from .._common.version import __version__
from .._execution import notify
from .._forecast import Recorded
from .._options.results import RerunOptions
from .._results import RESULT_FILE, open_result, result_path, settings_of
from .._results.settings import THE_RESULT
from .calling import command


@command(RerunOptions)
def rerun(given: RerunOptions) -> xr.Dataset:
    """What the original command returns."""
    results, out = given.results, given.out
    earlier = open_result(results)
    if out is not None and not isinstance(results, xr.Dataset):
        path = result_path(results)
        if path.resolve() == (Path(out).expanduser() / RESULT_FILE).resolve():
            raise InputError(f"--out {out} would replace {path}. Choose another folder.")

    name = earlier.attrs["command"]
    original = getattr(import_module(f".{name}", __package__), name)
    settings = {
        name: earlier if isinstance(value, str) and value == THE_RESULT else value
        for name, value in settings_of(earlier).items()
    }
    if names := settings.get("forecasters"):  # a result is data, and never runs code
        settings["forecasters"] = [Recorded(earlier, each) for each in as_list(names)]
        notify(f"Not run again, but taken as saved: the forecasts of {', '.join(as_list(names))}.")
    if given.scheduler is not None:
        if "scheduler" not in inspect.signature(original).parameters:
            raise InputError(f"This is a result of '{name}', which does not run on a scheduler.")
        settings["scheduler"] = given.scheduler
    made_by = json.loads(earlier.attrs["versions"]).get("comparemodels")
    if made_by != __version__:
        notify(f"Made by comparemodels {made_by}, and this is {__version__}: numbers may differ.")
    return original(**settings | {"out": out, "workers": given.workers})
