"""SBML does not say which reactions infect, so it is worked out from how their rates respond."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from ..expression import ONE, ZERO, Name, Node, total
from ..infection import populations, reached
from ..system import SEED, TIME, TRANSMISSION, System
from .algebra import call, product, rewritten
from .draft import Draft, DraftFlow, DraftOutput

_RARE, _FEW = 1e-9, 1e-4  # shares of the population
_DAYS = np.array([0.0, 7.3, 45.1, 250.9])
_DEAD = re.compile(r"(?i)d|.*(dead|death|deceased|died|fatalit|extinct).*")
_MOST_SUMMED = 40


def find_infections(model: System) -> tuple[list[str], set[str]]:
    """The names of the infection flows, and the compartments that carry infection.

    Such a flow leaves a compartment at a rate that grows with another, and those who take it lead
    to more of that other. Once some are known, so are others that the same carriers drive: the
    infection of a dead-end host, say, but not a quarantine that people only come back from.
    """
    drivers, flows = _drivers(model), model.flows
    moves = {(f.source, f.target) for i, f in enumerate(flows) if f.source and i not in drivers}
    links = moves | {(each, flows[index].target) for index in drivers for each in drivers[index]}
    links |= {
        (each, flow.target)
        for flow in flows
        if flow.source is None
        for each in model.names_behind(flow.rate).intersection(model.compartments)
    }
    loops = {}
    for index, its_drivers in drivers.items():
        onward = [link for link in links if flows[index].source not in link]
        before = reached(its_drivers, [(target, source) for source, target in onward])
        loops[index] = reached([flows[index].target], onward) & before
    # Contact tracing also moves people at a rate that cases drive, but they are infected already.
    ill = {at: loop & reached([flows[at].target], moves) for at, loop in loops.items()}
    found = {
        index
        for index, loop in loops.items()
        if loop
        and not any(
            flows[index].source in ill[at] and flows[at].source not in ill[index] for at in ill
        )
    }
    carriers = set().union(*(loops[index] for index in found))
    carriers -= {flows[index].source for index in found}
    found = {index for index in found if flows[index].target in carriers}
    carriers = carriers if found else set()
    sources = {flows[index].source for index in drivers} - carriers
    for index, its_drivers in drivers.items():
        onward_to = {target for source, target in moves if source == flows[index].target} - {None}
        unharmed = flows[index].target in sources or (onward_to and onward_to <= sources)
        if its_drivers & carriers and flows[index].source not in carriers and not unharmed:
            found.add(index)
    return [name for index in sorted(found) if (name := flows[index].name)], carriers


def mark_infections(draft: Draft, chosen: Collection[str]) -> None:
    """Whatever else follows an infecting reaction's rate must follow `transmission_factor` too."""
    infections = [flow for flow in draft.flows if flow.name in chosen]
    rates = [flow.rate for flow in infections]
    scaled = {
        f.shared: product([Name(TRANSMISSION), Name(f.shared)]) for f in infections if f.shared
    }
    draft.rewrite(lambda node: rewritten(node, scaled.get))
    for flow, rate in zip(infections, rates, strict=True):
        flow.rate, flow.infection = rate, True


def make_room_for_seeds(draft: Draft, model: System) -> None:
    """Those whom `seed_factor` adds come from the largest susceptible compartment beside them."""
    start = model.initial_state({})
    for population in populations(model):
        seeds = [draft.initial[name] for name in model.infected if name in population]
        seeds = [node for node in seeds if node != ZERO]
        susceptible = [name for name in model.susceptible if name in population]
        if susceptible and 0 < len(seeds) <= _MOST_SUMMED:
            name = max(susceptible, key=start.__getitem__)
            added = call("*", call("-", Name(SEED), ONE), total(seeds))
            draft.initial[name] = call("-", draft.initial[name], added)


def add_reports(draft: Draft, model: System) -> None:
    """Outputs for the usual columns of data, where the file has none by those names."""
    people = set(model.people)
    dead = {name for name in people if _DEAD.fullmatch(name)}
    dead -= {flow.source for flow in draft.flows}
    wanted = {
        "cases": ("new infections", [f for f in draft.flows if f.infection and f.target in people]),
        "deaths": (
            f"entries to {', '.join(sorted(dead))}",
            [f for f in draft.flows if f.target in dead],
        ),
    }
    if others := [
        flow.target for flow in draft.flows if flow.infection and flow.target not in people
    ]:
        draft.notes.append(
            f"The people are taken to be {', '.join(model.people)}, and not {others[0]} or its "
            "kind; `people` in the file can name others."
        )
    for name, (about, flows) in wanted.items():
        if flows and len(flows) <= _MOST_SUMMED and name not in draft.names.taken:
            formula = total([_arrivals(flow) for flow in flows])
            draft.outputs[draft.names.fresh(name)] = DraftOutput(formula, True, {"about": about})
            draft.notes.append(f"The output {name} is added, and counts {about}.")


def can_go_negative(model: System) -> bool:
    """Whether the equations would take an empty compartment below 0."""
    start = model.initial_state({})
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.ones(len(start)), 32).T * sum(map(abs, start.values()))
    shares[:, ::2] *= 10 ** random.uniform(-9, 0, (len(start), 16))  # as in x * (x - 1)
    states = dict(zip(start, shares, strict=True))
    states |= {TIME: random.uniform(0, 365, 32)}
    for name in start:
        scope = model.scope(states | {name: 0.0})
        change = sum(
            flow.rate.evaluate(scope) * (1 if flow.target == name else -1)
            for flow in model.flows
            if name in (flow.source, flow.target)
        )
        if start[name] < 0 or np.any(change < 0):
            return True
    return False


def _arrivals(flow: DraftFlow) -> Node:
    return Name(flow.name) if flow.name else flow.rate


def _drivers(model: System) -> dict[int, set[str]]:
    """For each flow between compartments, the others that make it grow while they are rare.

    A flow that goes on when its source is empty has none: nobody in there is being infected.
    """
    size = sum(map(abs, model.initial_state({}).values())) or 1.0
    # A parameter at 0 or 1 can switch a path off, and the answer must hold for other values.
    generic = {n: abs(v - 0.01) if v in (0, 1) else v for n, v in model.values.items()}
    leaving: dict[str, dict[int, set[str]]] = defaultdict(dict)
    for index, flow in enumerate(model.flows):
        read = model.names_behind(flow.rate).intersection(model.compartments) - {flow.source}
        if flow.source and flow.target and flow.name and read:
            leaving[flow.source][index] = read
    drivers = {}
    for source, flows in leaving.items():
        others = sorted(set().union(*flows.values()))
        # The last row has all of them rare; each other row has a few of one.
        levels = size * (_RARE + _FEW * np.eye(len(others), len(others) + 1))[:, :, None]
        at = generic | dict(zip(others, levels, strict=True))
        scope = model.scope(at | {source: size, TIME: _DAYS})
        emptied = model.scope(at | {source: 0.0, TIME: _DAYS})
        for index in flows:
            rates = model.flows[index].rate.evaluate(scope) + np.zeros(
                (len(others) + 1, len(_DAYS))
            )
            rising = ((rates[:-1] > 1.01 * rates[-1]) & (rates[-1] >= 0)).any(axis=1)
            if rising.any() and not np.any(model.flows[index].rate.evaluate(emptied) > 0):
                drivers[index] = {others[row] for row in np.flatnonzero(rising)}
    return drivers
