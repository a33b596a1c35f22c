"""Two outputs for any model: its infections, and the share of its people ever infected.

With strata, each group has that share too, with the group's suffix after the name.

Where people who have been infected mix with people who have not (immunity wanes, or the vaccinated
join the recovered), the compartment gets a shadow that holds its never infected. They leave it at
the same rate per person as the rest. No name made here can be a user's, since each has a space.
"""

from collections import defaultdict
from dataclasses import replace

from .expression import (
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Node,
    Number,
    minus,
    over,
    substituted,
    times,
    total,
)
from .infection import populations, reached
from .system import (
    EVERYONE,
    GROUP_IN_TRANSIT,
    IN_TRANSIT,
    POPULATION,
    SEED,
    Flow,
    Output,
    System,
)

INFECTIONS = "all infections"
EVER_INFECTED = "ever infected"
_TINY = Number(1e-100)  # keeps the rate per person finite in an empty compartment


def with_counts(model: System) -> System:
    return _Counter(model).counted()


class _Counter:
    def __init__(self, model: System) -> None:
        self.model = model
        self.people, self.infected = set(model.people), set(model.infected)
        self.healthy = self.people - self.infected
        self.flows = [flow for flow in model.flows if {flow.source, flow.target} & self.people]
        self.populations = [each & self.people for each in populations(model) if each & self.people]
        self.find_the_never_infected()
        self.initial: dict[str, Node] = {}
        self.added: list[Flow] = []

    def infects(self, flow: Flow) -> bool:
        """Imported infections count too, though R0 leaves them out."""
        imported = flow.target in self.infected and flow.source in self.healthy
        return flow.target in self.people and (flow.infection or imported)

    def find_the_never_infected(self) -> None:
        model, susceptible = self.model, set(self.model.susceptible)
        self.infections = [flow for flow in self.flows if self.infects(flow)]
        infecting = set(map(id, self.infections))
        others = [flow for flow in self.flows if id(flow) not in infecting and flow.target]
        links = [(flow.source, flow.target) for flow in others if flow.source]
        starts = self.infected | {flow.target for flow in self.infections}
        after = reached(starts, links)
        self.born = {f.target for f in others if not f.source and f.target not in self.infected}
        roots = self.people - after
        for population in self.populations:
            if not population & susceptible & roots:
                roots |= {n for n in population & susceptible if model.initial[n].tree != ZERO}
        self.never = reached(roots | self.born, links) & self.people
        self.mixed = self.never & after
        # Whoever starts where the infected go next is taken to have been infected.
        immune = reached(starts, [link for link in links if link[0] not in susceptible])
        self.never_at_first = roots | (self.never - immune)

    def rate_of_never(self, flow: Flow) -> Node:
        """The part of a flow who had not been infected before it."""
        if flow.source and flow.source in self.mixed:
            per_person = over(flow.actual_rate, total([Name(flow.source), _TINY]))
            return times(per_person, Name(_shadow(flow.source)))
        newcomer = flow.source not in self.people and (flow.infection or flow.target in self.never)
        return flow.actual_rate if newcomer or flow.source in self.never else ZERO

    def add(self, name: str, start: Node, gains: list[Node], losses: list[Node]) -> Node:
        self.initial[name] = start
        self.added.append(Flow(None, name, Expression(minus(total(gains), total(losses)))))
        return Name(name)

    def add_shadows(self) -> None:
        gains, losses = defaultdict(list), defaultdict(list)
        infecting = set(map(id, self.infections))
        for flow in self.flows:
            if (rate := self.rate_of_never(flow)) == ZERO:
                continue
            losses[flow.source].append(rate)
            if flow.target and flow.target in self.mixed and id(flow) not in infecting:
                if flow.delay:
                    self.added.append(
                        Flow(None, _shadow(flow.target), Expression(rate), flow.delay)
                    )
                else:
                    gains[flow.target].append(rate)
        for name in filter(self.mixed.__contains__, self.model.compartments):
            start = Name(name) if name in self.never_at_first else ZERO
            self.add(_shadow(name), start, gains[name], losses[name])

    def count(self, names: list[str], flows: list[Flow]) -> tuple[Node, Node]:
        """The number ever infected in one population, and its size.

        Without births the size is that of day 0, so that those who die or are removed still count.
        """
        inside = set(names)
        infections = [flow for flow in flows if self.infects(flow)]
        crossing = [f for f in flows if self.born or f.between_groups]
        entering = [f for f in crossing if f.source not in inside and not f.infection]
        leaving = [f for f in crossing if f.target not in inside]
        size = total([Name(_at_first(name)) for name in names])
        if not inside & self.never:  # the susceptible are not a compartment
            size = ONE if self.model.fractions else Name(POPULATION)
        elif self.born:
            size = total([*map(Name, names), *self.in_transit(names[0], flows)])
        elif crossing:
            moves = ([flow.actual_rate for flow in each] for each in (entering, leaving))
            size = self.add(f"size of {names[0]}", size, *moves)
        elif not inside & self.mixed and all(
            self.infects(flow) or (flow.target and not flow.delay)
            for flow in flows
            if flow.source in self.never
        ):
            return minus(size, total([Name(name) for name in names if name in self.never])), size

        gains, losses = (
            [minus(flow.actual_rate, self.rate_of_never(flow)) for flow in each]
            for each in (entering, leaving)
        )
        start = total([Name(name) for name in names if name not in self.never_at_first])
        first = [self.rate_of_never(flow) for flow in infections]
        return self.add(f"ever infected of {names[0]}", start, first + gains, losses), size

    def in_transit(self, compartment: str, flows: list[Flow]) -> list[Node]:
        if not any(flow.delay for flow in flows):
            return []
        groups = self.model.groups
        for name in groups:
            if name.startswith(EVERYONE) and groups[name] == groups[compartment]:
                return [Name(name.replace(EVERYONE, GROUP_IN_TRANSIT))]
        return [Name(IN_TRANSIT)]

    def counted(self) -> System:
        model = self.model
        order = {name: index for index, name in enumerate(model.compartments)}
        counts = []
        if self.infections:
            self.add_shadows()
            of = {name: index for index, each in enumerate(self.populations) for name in each}
            flows = defaultdict(list)
            for flow in self.flows:
                for index in {of[end] for end in (flow.source, flow.target) if end in of}:
                    flows[index].append(flow)
            counts = [
                self.count(sorted(each, key=order.__getitem__), flows[index])
                for index, each in enumerate(self.populations)
            ]
        outputs = {
            INFECTIONS: Output(
                Expression(total([flow.actual_rate for flow in self.infections])), True
            ),
            EVER_INFECTED: Output(Expression(_share(counts)), False, "share"),
        }
        for position, stratum in enumerate(model.strata):
            labels = [model.groups[min(each, key=order.__getitem__)] for each in self.populations]
            for label, suffix in zip(stratum.groups, stratum.suffixes, strict=True):
                own = [c for c, at in zip(counts, labels, strict=False) if at[position] == label]
                if own and not stratum.strains:
                    share = Output(Expression(_share(own)), False, "share")
                    outputs[f"{EVER_INFECTED}_{suffix}"] = share
        return replace(
            model,
            compartments=(*model.compartments, *self.initial),
            derived={**model.derived, **_state_at_first(model)},
            initial={**model.initial, **{n: Expression(e) for n, e in self.initial.items()}},
            flows=(*model.flows, *self.added),
            outputs={**model.outputs, **outputs},
            counts_infections=True,
        )


def _share(counts: list[tuple[Node, Node]]) -> Node:
    if not counts:
        return ZERO
    numbers, sizes = zip(*counts, strict=True)
    return Call("min", (Call("max", (over(total(numbers), total(sizes)), ZERO)), ONE))


def _state_at_first(model: System) -> dict[str, Expression]:
    names: dict[str, Node] = {name: Name(_at_first(name)) for name in model.initial}
    seeds = dict.fromkeys(model.infected, Name(SEED))
    return {
        _at_first(name): Expression(times(substituted(each.tree, names), seeds.get(name, ONE)))
        for name, each in model.initial.items()
    }


def _at_first(name: str) -> str:
    return f"{name} on day 0"


def _shadow(name: str) -> str:
    return f"never infected in {name}"
