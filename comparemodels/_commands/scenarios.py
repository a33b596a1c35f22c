"""The `scenarios` command."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._calibration import load_study
from .._common.arguments import as_list, whole_number
from .._common.dates import DateLike
from .._common.errors import InputError
from .._common.files import PathLike
from .._execution import worker_count
from .._models import Model, load_model
from .._results import result_path
from .._results.scenario_fits import fitted_subjects
from .._results.scenarios import scenarios_result
from .._scenarios import Subject, aligned, choose_scenarios, run_scenarios
from .._solver import MOST_DAYS
from .deliver import check_out, deliver

ALL = "all"


def scenarios(
    model: PathLike | Model | Sequence[PathLike | Model] | None = None,
    file: PathLike | Mapping[str, Any] | None = None,
    *,
    fit: Any = None,
    location: str | None = None,
    cut: float | str | Sequence[float | str] | None = None,
    date: DateLike | int | None = None,
    days: int | None = None,
    output: str | None = None,
    capacity: float | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Run what-if scenarios on one model, or one intervention across several.

    Args:
        model: A shipped name, a model file or a `Model`; several of them; or "all", which is
            every model of `fit`, or else the three published ones. With `fit`, it is the default.
        file: A scenario file, the name of a shipped one, or a dict with a file's keys. Without it
            or `cut`, one model runs its paper's scenarios, and otherwise cuts in transmission.
        fit: A result of `compare`, its results.nc or its folder. By default, published values.
        location: Which place's fit to use, if there are several.
        cut: In place of a file, the share by which transmission falls: 0.3 or "30%". May be a list.
        date: The date or day of that cut. By default, shortly before the highest peak.
        days: The length of the run, from the models' day 0.
        output: The quantity whose peak is reported, such as "H" or "Is + Ia". By default, cases.
        capacity: The level of that quantity whose passing is reported.
        out: A folder for results.nc, the report and the tables.
        seed: Recorded only: no random numbers are drawn.
        workers: Cores for the grids. By default, all.

    Returns:
        `trajectory(model, scenario, quantity, time)`; `peak`, `peak_day`, `cases_averted`,
        `deaths_averted`, `capacity_day` and other measures by (model, scenario); and the same
        measures as `grid_*` by (model, point).
    """
    check_out(out)
    seed = whole_number(seed, "--seed")
    if days is not None:
        days = whole_number(days, "--days", 1, MOST_DAYS)
    if capacity is not None and not (
        isinstance(capacity, numbers.Real) and 0 < capacity < math.inf
    ):
        raise InputError(f"--capacity must be a number above 0, not {capacity!r}.")

    wanted = [each for each in as_list(model) if each != ALL]
    if fit is not None:
        chosen, saved_fit = fitted_subjects(fit, wanted, location)
    elif model is None or location is not None:
        missing = "Name a model, or give --fit." if model is None else "--location needs --fit."
        raise InputError(missing)
    else:
        chosen = [Subject(load_model(each)) for each in wanted or load_study().models]
        saved_fit = None
    names = [each.model.name for each in chosen]
    if len(set(names)) < len(names):
        raise InputError(f"Two of the models are named '{max(names, key=names.count)}'.")

    subjects = aligned(chosen)
    for subject in subjects if output is not None else ():
        subject.terms(str(output))
    flags = {"days": days, "output": output, "capacity": capacity and float(capacity)}
    document = choose_scenarios(subjects, file, cut, date, flags)
    outcomes = run_scenarios(document, subjects, worker_count(workers))
    settings = {
        "model": [each.model for each in chosen],
        "file": document.content,
        "fit": saved_fit,
        "seed": seed,
    }
    is_path = isinstance(fit, str | os.PathLike)
    result = scenarios_result(outcomes, document.content)
    return deliver(result, "scenarios", settings, out, reads=[result_path(fit)] if is_path else [])
