"""The `scenarios` command."""

import math
import numbers
import os

import xarray as xr

from .._calibration import load_study
from .._common.arguments import as_list, whole_number
from .._common.errors import InputError
from .._execution import worker_count
from .._models import load_model
from .._options.scenarios import ScenariosOptions
from .._results import result_path
from .._results.scenario_fits import fitted_subjects
from .._results.scenarios import scenarios_result
from .._scenarios import Subject, aligned, choose_scenarios, run_scenarios
from .._solver import MOST_DAYS
from .calling import command
from .writing import write_result

ALL = "all"


@command(ScenariosOptions)
def scenarios(given: ScenariosOptions) -> xr.Dataset:
    """`trajectory(model, scenario, quantity, time)`; `peak`, `peak_day`, `cases_averted`,
    `deaths_averted`, `capacity_day` and other measures by (model, scenario); and the same measures
    as `grid_*` by (model, point).
    """
    model, fit, days, capacity = given.model, given.fit, given.days, given.capacity
    if days is not None:
        days = whole_number(days, "--days", 1, MOST_DAYS)
    if capacity is not None and not (
        isinstance(capacity, numbers.Real) and 0 < capacity < math.inf
    ):
        raise InputError(f"--capacity must be a number above 0, not {capacity!r}.")

    wanted = [each for each in as_list(model) if each != ALL]
    if fit is not None:
        chosen, saved_fit = fitted_subjects(fit, wanted, given.location)
    elif model is None or given.location is not None:
        missing = "Name a model, or give --fit." if model is None else "--location needs --fit."
        raise InputError(missing)
    else:
        chosen = [Subject(load_model(each)) for each in wanted or load_study().models]
        saved_fit = None
    names = [each.model.name for each in chosen]
    if len(set(names)) < len(names):
        raise InputError(f"Two of the models are named '{max(names, key=names.count)}'.")

    subjects = aligned(chosen)
    for subject in subjects if given.output is not None else ():
        subject.terms(str(given.output))
    flags = {"days": days, "output": given.output, "capacity": capacity and float(capacity)}
    document = choose_scenarios(subjects, given.file, given.cut, given.date, flags)
    outcomes = run_scenarios(document, subjects, worker_count(given.workers))
    settings = {
        "model": [each.model for each in chosen],
        "file": document.content,
        "fit": saved_fit,
    }
    is_path = isinstance(fit, str | os.PathLike)
    result = scenarios_result(outcomes, document.content)
    return write_result(result, given, settings, reads=[result_path(fit)] if is_path else [])
