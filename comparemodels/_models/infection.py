"""How flows respond to small numbers infected, and so who carries infection."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .expression import Expression
from .system import IN_TRANSIT, TIME, Flow, System

# A complex step has no cancellation, so it can be far below every scale in the model.
_STEP = 1e-100


def slopes(
    model: System, rates: Sequence[Expression], at: Mapping[str, Any], names: Sequence[str]
) -> list[Any]:
    """Each rate's derivatives with respect to the compartments `names`: (compartment, sample)."""
    steps = _STEP * 1j * np.eye(len(names))[:, :, None]
    scope = model.scope({**at, **{name: at[name] + steps[i] for i, name in enumerate(names)}})
    with np.errstate(all="ignore"):
        # A rate that reads none of them must still have a row for each.
        return [np.imag(rate.function(scope) + 0 * steps[0]) / _STEP for rate in rates]


def find_infected(model: System) -> set[str]:
    """The compartments on a path from a new infection to someone who infects."""
    infections = [flow for flow in model.flows if flow.infection]
    others = [name for name in model.compartments if name not in model.susceptible]
    infectious = set().union(*_infectors(model, infections))
    links = {
        (source, flow.target)
        for flow in model.flows
        if flow.target in others and not flow.infection
        # A flow from outside is fed by whichever compartments set its rate.
        for source in ([flow.source] if flow.source else model.names_behind(flow.rate))
        if source in others
    }
    downstream = reached([flow.target for flow in infections], links)
    upstream = reached(infectious, {(target, source) for source, target in links})
    return downstream & upstream


def find_people(model: System) -> set[str]:
    """The compartments of hosts: not those of vectors, water, or counters.

    A population is one of hosts if it infects itself. Among those that only infect each other, the
    hosts are the ones whose flows are reported, or else who recover, or else the first.
    """
    infections = [flow for flow in model.flows if flow.infection]
    targets = {flow.target for flow in infections}
    candidates = [each for each in populations(model) if each & targets]
    if len(candidates) <= 1:
        return candidates[0] if candidates else set(model.compartments)
    named = {name for each in model.outputs.values() for name in each.expression.names}
    reported = {flow.target for flow in model.flows if flow.name in named}
    reported |= set(model.targets.values())
    sources = _infectors(model, infections)

    def signs(population: set[str]) -> tuple[bool, bool, bool]:
        into = (who for f, who in zip(infections, sources, strict=True) if f.target in population)
        recovered = population - {*model.infected, *model.susceptible}
        return any(who & population for who in into), bool(population & reported), bool(recovered)

    found = [signs(each) for each in candidates]
    if not any(best := max(found)):
        return candidates[0]
    return set().union(*(c for c, s in zip(candidates, found, strict=True) if s[0] or s == best))


def generic_values(model: System) -> dict[str, float]:
    """A parameter at 0 or 1 can switch a path off, and an answer must hold for other values."""
    return {name: abs(v - 0.01) if v in (0, 1) else v for name, v in model.values.items()}


def populations(model: System) -> list[set[str]]:
    """The sets of compartments that flows join, moves between groups aside, in the file's order."""
    links = {
        link
        for flow in model.flows
        if flow.source and flow.target and not flow.between_groups
        for link in ((flow.source, flow.target), (flow.target, flow.source))
    }
    onward, found, seen = _onward(links), [], set()
    for name in model.compartments:
        if name not in seen:
            found.append(_search([name], onward))
            seen |= found[-1]
    return found


def reached(starts: Iterable[Any], links: Iterable[tuple[Any, Any]]) -> set[Any]:
    return _search(starts, _onward(links))


def _onward(links: Iterable[tuple[Any, Any]]) -> dict[Any, list[Any]]:
    onward: dict[Any, list[Any]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    return onward


def _search(starts: Iterable[Any], onward: Mapping[Any, list[Any]]) -> set[Any]:
    found, waiting = set(), list(starts)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += onward.get(name, ())
    return found


def _infectors(model: System, infections: Sequence[Flow]) -> list[set[str]]:
    """For each infection flow, the compartments that make it grow."""
    others = [name for name in model.compartments if name not in model.susceptible]
    if not others:
        return [set() for _ in infections]
    generic = generic_values(model)
    size = sum(model.initial_state({}).values()) or 1.0
    at = generic | dict.fromkeys([*others, IN_TRANSIT], 0.0) | {TIME: np.arange(0, 3650, 3.7)}
    at |= dict.fromkeys(model.susceptible, size / max(len(model.susceptible), 1))
    return [
        {others[index] for index in np.flatnonzero(np.any(np.atleast_2d(slope) > 0, axis=1))}
        for slope in slopes(model, [flow.rate for flow in infections], at, others)
    ]
