"""What a scenario can watch in a model, and how a fit would see it reported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._calibration import reported_late
from .._common.errors import unknown
from .._models import INFECTIONS, POPULATION, Model

COUNTS = ("infections", "cases", "deaths")


def source_of(model: Model, name: str) -> str | None:
    """The model's own name for a target, an output or a compartment.

    A model that does not say what a case is counts every infection as one.
    """
    own = model.targets.get(name, name)
    for target, variable in model.targets.items() if own not in model.variables else ():
        if name.startswith(f"{target}_"):  # of one group
            own = variable + name.removeprefix(target)
    known = own in model.variables or own in model.parameters
    if infects(model) and (name == "infections" or (name == "cases" and not known)):
        return INFECTIONS
    return own if known else None


def infects(model: Model) -> bool:
    return any(flow.infection for flow in model.flows)


def terms_of(model: Model, output: str) -> list[str]:
    """The names that an output such as "Is + Ia" adds up."""
    names = [name.strip() for name in output.split("+")]
    for name in names:
        if source_of(model, name) is None:
            known = [*model.targets, *model.variables, *["infections"] * infects(model)]
            raise unknown("output", name, dict.fromkeys(known), model.name)
    return names


def is_count(model: Model, name: str) -> bool:
    """Running totals are shown as new people a day."""
    output = model.outputs.get(source_of(model, name) or "")
    count, _, group = name.partition("_")
    of_group = count in COUNTS and any(group.startswith(each.suffixes) for each in model.strata)
    return name in COUNTS or of_group or (output is not None and output.cumulative)


def unit_of(model: Model, output: str) -> str:
    name = output.split("+")[0].strip()
    source = str(source_of(model, name))
    if is_count(model, name):
        return "people a day"
    if next(iter(model.members.get(source, [source]))) in model.compartments:
        return "share" if model.fractions else "people"
    return (model.outputs.get(source) or model.parameters[source]).unit


def reported(
    model: Model,
    name: str,
    values: NDArray[np.float64],
    scales: Mapping[str, NDArray[np.float64]],
    lags: Mapping[str, Any],
) -> NDArray[np.float64]:
    """A solved quantity (sample, day) as it would be reported. The last scale is held."""
    days = np.arange(values.shape[1])
    if name == "infections":  # all of them, even where data of that name were fitted
        scales = lags = {}
    if is_count(model, name):
        days = days - 1  # each count is of the day before
        values = np.diff(values, prepend=values[:, :1])
        if np.any(lags.get(name, 0)):
            values = reported_late(values, lags[name])
        values = values * (model.values[POPULATION] if model.fractions else 1)
    return values * scales[name].take(days, axis=-1, mode="clip") if name in scales else values
