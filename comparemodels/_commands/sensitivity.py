"""Which parameters drive a model, and which roles drive each of several."""

from typing import Any

import xarray as xr

from .._common.files import PathLike
from .._options.sensitivity import SensitivityOptions
from .._results import result_path
from .._results.sensitivity_dataset import sensitivity_result
from .._results.sensitivity_fits import SYNTHETIC_FIT, fitted_centres
from .._sensitivity import Fitted, analyse, load_design
from .calling import command
from .writing import write_result


@command(SensitivityOptions)
def sensitivity(given: SensitivityOptions) -> xr.Dataset:
    """`value`, `low` and `high` by model, output, index and parameter; `series_value` by day too;
    and each method's runs, such as `sobol_samples` and `sobol_outputs`.
    """
    reads: list[PathLike] = []

    def open_fits(source: Any, place: str | None) -> list[Fitted]:
        fits = fitted_centres(source, place)
        reads.extend([] if isinstance(source, xr.Dataset) else [result_path(source)])
        return fits

    keys = [name for name, each in given.declared().items() if each.in_study and each.keyword_only]
    loaded = load_design(given.design, open_fits, **{key: getattr(given, key) for key in keys})
    analyses = analyse(loaded, workers=given.workers, scheduler=given.scheduler, out=given.out)
    result = sensitivity_result(loaded, analyses)
    result.attrs["synthetic"] = any(SYNTHETIC_FIT in each.caveats for each in loaded.subjects)
    return write_result(result, given, loaded.as_settings(), reads=reads)
