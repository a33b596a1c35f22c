"""Which parameters drive a model, and which roles drive each of several."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._common.files import PathLike
from .._models import Model
from .._results import result_path
from .._results.sensitivity_dataset import sensitivity_result
from .._results.sensitivity_fits import SYNTHETIC_FIT, fitted_centres
from .._sensitivity import Fitted, analyse, load_design
from .deliver import check_out, deliver

Source = PathLike | Model | Mapping[str, Any]


def sensitivity(
    design: Source | Sequence[Source],
    *,
    method: str | Sequence[str] | None = None,
    output: str | Sequence[str] | None = None,
    samples: int | Mapping[str, int] | None = None,
    days: int | None = None,
    every: int | None = None,
    second_order: bool | None = None,
    by_role: bool | None = None,
    fit: PathLike | xr.Dataset | None = None,
    location: str | None = None,
    spread: float | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Sensitivity indices of a model's outputs. An argument overrides the design's key.

    Args:
        design: A shipped model or design, a model or design file, a `Model`, or a dict with a
            design file's keys. A list of these compares the models by role.
        method: Any of "prcc" (the default), "sobol", "morris" and "elasticity".
        output: "R0", or "peak:", "peak_day:", "final:" or "series:" and then a compartment, an
            output or a target. One set of runs serves them all.
        samples: One number, or one for each method. With k parameters or groups, N means N runs
            for PRCC, N (k + 3) runs for Sobol after rounding N up to a power of two, and N
            trajectories of k + 2 runs for Morris.
        days: The length of each run.
        every: The days between the points of a series: 1 up to a year, and then whole weeks.
        second_order: Add Sobol indices of pairs, for about twice the runs.
        by_role: Let Sobol and Morris vary each role as one group. The default for several models.
        fit: A result of `compare`. The ranges are then centred on its fitted values.
        location: Whose fit to use, if the result holds several places.
        spread: The half width of centred ranges, as a share of each value; 0.2 with a fit.
        out: A folder for results.nc, indices.csv and report.html.
        seed: The same seed gives the same numbers, whatever the workers; 0 by default.
        workers: Cores to use; all by default.
        scheduler: The address of a Dask scheduler, or a client, to run the model on.

    Returns:
        `value`, `low` and `high` by model, output, index and parameter; `series_value` by day too;
        and each method's runs, such as `sobol_samples` and `sobol_outputs`.
    """
    check_out(out)
    reads: list[PathLike] = []

    def open_fits(source: Any, place: str | None) -> list[Fitted]:
        fits = fitted_centres(source, place)
        reads.extend([] if isinstance(source, xr.Dataset) else [result_path(source)])
        return fits

    loaded = load_design(
        design,
        open_fits,
        method=method,
        output=output,
        samples=samples,
        days=days,
        every=every,
        second_order=second_order,
        by_role=by_role,
        fit=fit,
        location=location,
        spread=spread,
        seed=seed,
    )
    analyses = analyse(loaded, workers=workers, scheduler=scheduler, out=out)
    result = sensitivity_result(loaded, analyses)
    result.attrs["synthetic"] = any(SYNTHETIC_FIT in each.caveats for each in loaded.subjects)
    return deliver(result, "sensitivity", loaded.as_settings(), out, reads=reads)
