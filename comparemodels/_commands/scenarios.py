"""The `scenarios` command."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._calibration import load_study
from .._calibration.fit_records import fit_from_format_1, fit_from_record, fit_to_record
from .._calibration.fitted import Fit
from .._common.arguments import as_list, whole_number
from .._common.errors import InputError
from .._data import Series
from .._execution import worker_count
from .._models import Model, load_model
from .._options.scenarios import ScenariosOptions
from .._results import result_path, saved_fits
from .._results.saved_fit import label_of
from .._results.scenarios_dataset import scenarios_result
from .._scenarios import choose_scenarios, on_one_calendar, run_scenarios, with_inputs
from .._solver import MOST_DAYS
from .calling import command
from .writing import write_result

ALL = "all"


@command(ScenariosOptions)
def scenarios(given: ScenariosOptions) -> xr.Dataset:
    """`trajectory(model, scenario, quantity, time)`; `infections_averted`, `cases_averted`,
    `deaths_averted`, `peak`, `peak_day`, `capacity_day` and other measures by (model, scenario);
    and the same measures as `grid_*` by (model, point). On a fit with draws, also `*_low` and
    `*_high` of the trajectory and each measure, `capacity_probability`, `peak_rise_probability`,
    `draw_*` by draw, and `spread_*` over the models.
    """
    model, source, days, capacity = given.model, given.fit, given.days, given.capacity
    if days is not None:
        days = whole_number(days, "--days", 1, MOST_DAYS)
    if capacity is not None and not (
        isinstance(capacity, numbers.Real) and 0 < capacity < math.inf
    ):
        raise InputError(f"--capacity must be a number above 0, not {capacity!r}.")

    wanted = [each for each in as_list(model) if each != ALL]
    saved = None
    if source is not None:
        fits, series = _fits_in(source, wanted, given.location)
        records = [fit_to_record(fit.thinned(given.draws)) for fit in fits]
        fits = [fit_from_record(each) for each in records]  # to the last digit as a rerun has them
        # With the series, the new result carries its source, credit and synthetic label.
        saved = {"fits": records, "series": series}
    elif model is None or given.location is not None:
        missing = "Name a model, or give --fit." if model is None else "--location needs --fit."
        raise InputError(missing)
    else:
        fits = [Fit(load_model(each)) for each in wanted or load_study().models]
    fits = with_inputs(fits, given.inputs)
    names = [fit.model.name for fit in fits]
    if len(set(names)) < len(names):
        raise InputError(f"Two of the models are named '{max(names, key=names.count)}'.")

    aligned = on_one_calendar(fits)
    flags = {"days": days, "output": given.output, "capacity": capacity and float(capacity)}
    document = choose_scenarios(aligned, given.file, given.cut, given.date, given.only, flags)
    outcomes = run_scenarios(document, aligned, worker_count(given.workers))
    settings = {"model": [fit.model for fit in fits], "file": document.content, "fit": saved}
    reads = [result_path(source)] if isinstance(source, str | os.PathLike) else []
    return write_result(scenarios_result(outcomes, document.content), given, settings, reads=reads)


def _fits_in(source: Any, wanted: Sequence[Any], location: str | None) -> tuple[list[Fit], Series]:
    """The fits of the wanted models, or of all."""
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):  # a rerun's
        if "subjects" in source:
            return [fit_from_format_1(each) for each in source["subjects"]], source["series"]
        return [fit_from_record(each) for each in source["fits"]], source["series"]
    fits, series = saved_fits(source, location)
    by_name = {fit.model.name: fit for fit in fits}
    return [_fit_of(model, by_name, label_of(source)) for model in wanted] or fits, series


def _fit_of(wanted: Any, fits: Mapping[str, Fit], label: str) -> Fit:
    if isinstance(wanted, str) and wanted in fits:
        return fits[wanted]
    model = load_model(wanted)
    if model.name not in fits:
        raise InputError(f"{label} has no fit of {model.name}, only of {', '.join(fits)}.")
    if _equations(model) != _equations(fits[model.name].model):
        raise InputError(
            f"{label} has a fit of another model named {model.name}: their flows differ. "
            "Fit this one with `compare`."
        )
    return fits[model.name]


def _equations(model: Model) -> list[Any]:
    flows = [(flow.source, flow.target, flow.rate.text) for flow in model.flows]
    return [flows, {name: each.text for name, each in model.derived.items()}]
