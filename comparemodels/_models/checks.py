"""What is allowed in a model file, but is probably not what its author meant."""

import json
from collections import Counter
from typing import Any

import numpy as np

from .events import Assign, Hold, parameters_changed
from .expression import Expression, parse
from .system import IN_TRANSIT, POPULATION, TIME, Flow, System

_TRIALS = 64
_UNSEEDED = "Nobody is infected on day 0."
_TABLES_OF_NAMES = ("compartments", "parameters", "derived")


def conservation(model: System) -> tuple[bool, str]:
    """Whether the total stays constant, and a sentence that says why."""
    events, model = model.events, model.plain or model
    people = set(model.people)
    entering = [f for f in model.flows if f.source not in people and f.target in people]
    leaving = [f for f in model.flows if f.target not in people and f.source in people]
    scope = model.scope(_trial_states(model))
    gained, lost = (sum(f.rate.evaluate(scope) for f in flows) for flows in (entering, leaving))
    if not np.allclose(gained, lost, rtol=1e-9, atol=0) or any(f.delay for f in entering):
        ways = ", ".join(map(_described, entering + leaving))
        return False, f"People are not conserved: these flows do not balance: {ways}."
    if any(isinstance(event, Hold) for event in events):
        return False, "The flows conserve people, but an event that holds a compartment does not."
    if any(isinstance(event, Assign) and event.compartments for event in events):
        return False, "The flows conserve people, but an event that sets a compartment may not."
    if entering:
        return True, "People are conserved: as many enter as leave."
    return True, "People are conserved: every flow goes from one compartment to another."


def doubts(model: System) -> list[str]:
    if model.plain is not None:
        return _doubts_with_groups(model, model.plain)
    formulas: list[Expression] = [*model.initial.values(), *model.disease_free.values()]
    formulas += [output.expression for output in model.outputs.values()]
    formulas += [each for flow in model.flows for each in (flow.rate, flow.delay) if each]
    formulas += _assigned(model)
    used = model.names_behind(*formulas)
    declared = [name for name, parameter in model.parameters.items() if not parameter.builtin]
    declared += model.inputs
    declared += model.content.get("derived", {})
    found = [f"'{name}' is defined but never used." for name in declared if name not in used]

    ends = {end for flow in model.flows for end in (flow.source, flow.target)}
    found += [
        f"No flow enters or leaves {name}." for name in model.compartments if name not in ends
    ]
    states = _trial_states(model)
    for name in model.compartments:
        scope = model.scope(states | {name: 0.0})
        found += [
            f"The flow {_described(flow)} goes on when {name} is empty, so {name} can fall below 0."
            for flow in model.flows
            if flow.source == name and np.any(flow.rate.evaluate(scope) > 0)
        ]
    counts = Counter((f.source, f.target, f.rate, f.delay) for f in model.flows)
    found += [
        f"The flow {_described(Flow(*essence))} is given twice with the same rate, and both count."
        for essence, count in counts.items()
        if count > 1
    ]
    start = model.initial_state({})
    if model.infected and not any(start[name] for name in model.infected):
        found.append(_UNSEEDED)
    found += _others_in_n(model, used)
    changed = {name for event in model.events for name in parameters_changed(event)}
    return found + [
        f"An event changes {name}, which only sets the state on day 0."
        for name in sorted(changed & used - _in_dynamics(model))
    ]


def _doubts_with_groups(model: System, plain: System) -> list[str]:
    formulas = [*model.initial.values(), *(flow.rate for flow in model.flows)]
    used = model.names_behind(*formulas)
    used |= {name for name, parts in model.members.items() if used & parts.keys()}
    excused = {f"'{name}' is defined but never used." for name in used}
    start = model.initial_state({})
    seeded = any(start[name] for name in model.infected)
    found = [each for each in doubts(plain) if each not in {*excused, _UNSEEDED}]
    found += [_UNSEEDED] * (bool(model.infected) and not seeded)
    for name, expression in plain.initial.items():
        behind = plain.names_behind(expression) & plain.parameters.keys()
        if POPULATION not in behind and (own := sorted(behind & model.members.keys())):
            found.append(
                f"{name} on day 0 uses each group's own {own[0]}, and is then split as the "
                "population is. To give each group's number, use [strata.NAME.initial]."
            )
    return found


def _others_in_n(model: System, used: set[str]) -> list[str]:
    """The built-in N counts every compartment, unless the file says who the people are."""
    written = model.content["compartments"]
    if "N" not in used or any("N" in model.content.get(t, ()) for t in _TABLES_OF_NAMES):
        return []
    behind = model.names_behind(model.derived["N"])
    others = set(model.compartments) & behind - set(model.people)
    apart = [name for name in written if model.names_behind(parse(name)) & others]
    if not apart:
        return []
    people = json.dumps([name for name in written if name not in apart], ensure_ascii=False)
    return [
        f"N counts {', '.join(apart)} as people, though no flow joins them to the others. "
        f"If they are not people, say who is: people = {people}."
    ]


def _assigned(model: System) -> list[Expression]:
    return [
        parse(formula)
        for event in model.events
        if isinstance(event, Assign)
        for formula in (*event.compartments.values(), *event.parameters.values())
    ]


def _in_dynamics(model: System) -> set[str]:
    formulas = [flow.rate for flow in model.flows] + _assigned(model)
    formulas += [output.expression for output in model.outputs.values()]
    return model.names_behind(*formulas)


def _trial_states(model: System) -> dict[str, Any]:
    random = np.random.default_rng(0)
    size = sum(model.initial_state({}).values()) or 1.0
    shares = random.dirichlet(np.ones(len(model.compartments)), _TRIALS).T
    moments = {TIME: random.uniform(0, 3650, _TRIALS), IN_TRANSIT: 0.0}
    moments |= dict.fromkeys(model.inputs, 1.0)
    return dict(zip(model.compartments, size * shares, strict=True)) | moments


def _described(flow: Flow) -> str:
    return f"{flow.source or 'outside'} → {flow.target or 'outside'}"
