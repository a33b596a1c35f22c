"""What the method needs from a model: a rate for its events to act on, and a curve to fit."""

import math

from .._calibration.stream import variable_for
from .._common.errors import InputError
from .._models import POPULATION, Model


def transmission_rate(model: Model) -> str:
    """The parameter to which R0 is proportional. Of several, one whose role is transmission."""
    if any(flow.delay for flow in model.flows):
        raise InputError(f"{model.name} has a delay, so it cannot jump to an earlier day.")
    if model.strata:
        raise InputError(f"{model.name} has strata, and waves takes a plain model. Use compare.")
    if model.depends_on_time or model.inputs:
        raise InputError(f"{model.name} changes with time, so it cannot jump to an earlier day.")
    infections = [flow.rate for flow in model.flows if flow.infection]
    in_infections = set().union(*map(model.names_behind, infections))
    r0 = model.r0()
    rates = [
        name
        for name, each in model.parameters.items()
        if name in in_infections
        and not each.builtin
        and each.domain[1] == math.inf
        and each.value > 0
        and r0 > 0
        and math.isclose(model.r0(**{name: 2 * each.value}), 2 * r0, rel_tol=1e-6)
    ]
    if not rates:
        raise InputError(
            f"{model.name}: waves needs a transmission rate: one parameter, above 0 and with no "
            "upper end to its domain, that multiplies every infection flow."
        )
    return min(rates, key=lambda name: model.parameters[name].role != "transmission")


def predicted_formula(model: Model, target: str, kind: str) -> str:
    """The target's value on a day: a share, a number of people, or people a day."""
    name = variable_for(model, target)
    if name in model.outputs:
        formula = model.outputs[name].expression.text
    elif kind == "count":
        formula = _arrivals(model, name)
    else:
        formula = name
    return f"{POPULATION} * ({formula})" if model.fractions and kind != "rate" else formula


def _arrivals(model: Model, compartment: str) -> str:
    """People a day into a compartment, in the names that the model's file may use."""
    flows = [flow for flow in model.flows if flow.target == compartment]
    unnamed = [flow for flow in flows if not flow.name]
    if any(flow.source and flow.source not in model.content["compartments"] for flow in unnamed):
        raise InputError(f"{model.name}: give each flow into {compartment} a `name`, to count it.")
    names = dict.fromkeys(flow.name for flow in flows if flow.name)  # stages share their flow's
    return " + ".join([*names, *(f"({flow.rate.text})" for flow in unnamed)]) or "0"
