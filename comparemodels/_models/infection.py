"""How flows respond to small numbers infected, and so which compartments carry infection."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .model import IN_TRANSIT, TIME, Flow, Model

# A complex step has no cancellation, so it can be far below every scale in the model.
_STEP = 1e-100


def slopes(
    model: Model, flows: Sequence[Flow], at: Mapping[str, Any], names: Sequence[str]
) -> list[Any]:
    """Each flow's derivatives with respect to the compartments `names`: (compartment, sample)."""
    steps = _STEP * 1j * np.eye(len(names))[:, :, None]
    scope = model.scope({**at, **{name: at[name] + steps[i] for i, name in enumerate(names)}})
    with np.errstate(all="ignore"):
        return [flow.rate.function(scope).imag / _STEP for flow in flows]


def find_infected(model: Model) -> set[str]:
    """The compartments on a path from a new infection to someone who infects."""
    infections = [flow for flow in model.flows if flow.infection]
    others = [name for name in model.compartments if name not in model.susceptible]
    # A parameter at 0 or 1 can switch a path off, and the answer must hold for other values.
    generic = {n: abs(v - 0.01) if v in (0, 1) else v for n, v in model.values.items()}
    size = sum(model.initial_state({}).values()) or 1.0
    at = generic | dict.fromkeys([*others, IN_TRANSIT], 0.0) | {TIME: np.arange(0, 3650, 3.7)}
    at |= dict.fromkeys(model.susceptible, size / max(len(model.susceptible), 1))
    rising = np.zeros(len(others), dtype=bool)
    for slope in slopes(model, infections, at, others):
        rising |= np.any(np.atleast_2d(slope) > 0, axis=1)
    infectious = [name for name, rises in zip(others, rising, strict=True) if rises]
    links = {
        (source, flow.target)
        for flow in model.flows
        if flow.target in others and not flow.infection
        # A flow from outside is fed by whichever compartments set its rate.
        for source in ([flow.source] if flow.source else model.names_behind(flow.rate))
        if source in others
    }
    downstream = _reached([flow.target for flow in infections], links)
    upstream = _reached(infectious, {(target, source) for source, target in links})
    return downstream & upstream


def _reached(starts: Iterable[Any], links: set[tuple[Any, Any]]) -> set[Any]:
    reached = set(starts)
    while new := {target for source, target in links if source in reached} - reached:
        reached |= new
    return reached
