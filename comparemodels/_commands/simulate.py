"""The `simulate` command."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._common.arguments import as_list, whole_number
from .._common.dates import as_date
from .._common.errors import InputError, unknown
from .._execution import check_memory, worker_count
from .._models import load_model, reading_inputs
from .._options.models import SimulateOptions
from .._results.simulate import simulate_result
from .._solver import MOST_DAYS, RTOL, solve
from .calling import command
from .writing import write_result

DEFAULT_START = dt.date(2020, 1, 1)
DEFAULT_DAYS = 365
MOST_SAMPLES = 10_000_000
_BYTES_A_WRITTEN_NUMBER = 60


@command(SimulateOptions)
def simulate(given: SimulateOptions) -> xr.Dataset:
    """Each output over `time`, or over `(sample, time)` for a batch. In a batch a failed run is
    NaN, and `status` says why; a single run that fails is an `InputError`.
    """
    chosen = load_model(given.model)
    if given.start and given.inputs is not None:
        chosen = replace(chosen, start=as_date(given.start, "--start"))
    chosen = reading_inputs(chosen, given.inputs)
    values = chosen.check_values(given.parameters or {})
    samples = _sample_count(values)
    days = given.days
    if days is None:
        past_events = max([DEFAULT_DAYS, *(int(event.day) + 90 for event in chosen.events)])
        days = chosen.content.get("days", min(past_events, chosen.days_of_inputs))
    days = whole_number(days, "--days", 1, MOST_DAYS)
    tolerance = RTOL if given.tolerance is None else given.tolerance
    if not (isinstance(tolerance, float) and 1e-13 <= tolerance <= 1e-2):
        raise InputError(f"--tolerance must be from 1e-13 to 0.01, not {tolerance!r}.")
    first = as_date(given.start, "--start") if given.start else chosen.start or DEFAULT_START
    if days > (dt.date.max - first).days:
        raise InputError(f"A run of {days:,} days from {first} ends after the year 9999.")
    names = list(dict.fromkeys(as_list(given.outputs) or [*chosen.variables, *chosen.moving()]))
    known = {*chosen.variables, *chosen.parameters}
    for name in names:
        if name not in known:
            raise unknown("output", name, chosen.variables, chosen.name)
    each = 8 if given.out is None else _BYTES_A_WRITTEN_NUMBER
    check_memory(each * samples * (days + 1) * len(names), f"{samples:,} runs of {days:,} days")

    solution = solve(
        chosen, days, values, record=names, rtol=tolerance, workers=worker_count(given.workers)
    )
    varied = {name: np.broadcast_to(v, samples) for name, v in values.items() if v.ndim}
    if not varied and solution.first_failure:
        raise InputError(f"{chosen.name} could not be solved: {solution.first_failure}.")
    settings = {
        "model": chosen,
        "days": days,
        "parameters": {
            name: value if value.ndim else float(value) for name, value in values.items()
        },
        "outputs": names,
        "start": first,
        "tolerance": tolerance,
    }
    return write_result(simulate_result(chosen, first, solution, varied), given, settings)


def _sample_count(values: Mapping[str, Any]) -> int:
    shapes = {name: value.shape for name, value in values.items() if value.ndim}
    lengths = {shape[0] for shape in shapes.values()}
    if any(len(shape) > 1 for shape in shapes.values()) or len(lengths - {1}) > 1 or 0 in lengths:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"A batch needs flat arrays of one length, but their shapes are: {found}.")
    return whole_number(max(lengths, default=1), "The number of samples", 1, MOST_SAMPLES)
