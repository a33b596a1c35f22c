"""Which parameters drive a model, and which roles drive each of several."""

import os
from dataclasses import replace
from typing import Any

import xarray as xr

from .._calibration.fitted import Fit
from .._common.errors import InputError
from .._common.files import PathLike
from .._options.sensitivity import SensitivityOptions
from .._results import result_path, saved_fits
from .._results.sensitivity_dataset import sensitivity_result
from .._sensitivity import SYNTHETIC_FIT, analyse, load_design
from .calling import command
from .writing import write_result


@command(SensitivityOptions)
def sensitivity(given: SensitivityOptions) -> xr.Dataset:
    """`value`, `low` and `high` by model, output, index and parameter; `series_value` by day too;
    and each method's runs, such as `sobol_samples` and `sobol_outputs`.
    """
    reads: list[PathLike] = []

    def open_fits(source: Any, place: str | None) -> list[Fit]:
        if not isinstance(source, str | os.PathLike | xr.Dataset):
            raise InputError(f"A fit is a result of `compare` or its path, not {source!r}.")
        fits, series = saved_fits(source, place)
        reads.extend([] if isinstance(source, xr.Dataset) else [result_path(source)])
        # A design keeps no series, so what a report should say of it goes with the fits.
        used = [name for name in fits[0].scales if name in series.names]
        of_data = [f"Check the data: {text}" for text in series.warnings_of(used)]
        of_data = [SYNTHETIC_FIT] * series.synthetic + of_data
        return [replace(fit, caveats=[*of_data, *fit.caveats]) for fit in fits]

    keys = [name for name, each in given.declared().items() if each.in_study and each.keyword_only]
    loaded = load_design(given.design, open_fits, **{key: getattr(given, key) for key in keys})
    analyses = analyse(loaded, workers=given.workers, scheduler=given.scheduler, out=given.out)
    result = sensitivity_result(loaded, analyses)
    result.attrs["synthetic"] = any(SYNTHETIC_FIT in each.caveats for each in loaded.experiments)
    return write_result(result, given, loaded.as_settings(), reads=reads)
