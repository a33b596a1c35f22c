"""One stratum at a time, so that several multiply: `I` becomes `I_young`, then `I_young_north`."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ..._common.documents import Document, Place
from ..._common.errors import suggest
from ..expression import ZERO, Expression, Name, Node, Number, times
from ..schema import MOST_COMPARTMENTS, Formula, ModelSchema
from ..system import (
    GROUP_IN_TRANSIT,
    IN_TRANSIT,
    TRANSMISSION,
    Flow,
    Output,
    Parameter,
    System,
)
from .formulas import Formulas
from .groups import StratumTable
from .mixing import Mixing
from .transit import with_everyone, with_everyone_followed

# Checks a formula of the file: its text, its place, and whether it must be constant.
Reader = Callable[[Formula, Place, bool], Expression]


def split_into_groups(plain: System, file: ModelSchema, document: Document, read: Reader) -> System:
    tables = [StratumTable(name, entry, document) for name, entry in file.strata.items()]
    delayed = IN_TRANSIT in plain.outputs and not all(table.stratum.strains for table in tables)
    model = with_everyone(plain) if delayed else plain
    model = replace(model, plain=plain, groups=dict.fromkeys(model.compartments, ()))
    for table in tables:
        model = _Splitter(model, table, read).split()
    if delayed:
        model = with_everyone_followed(model)
    return model


class _Splitter:
    def __init__(self, model: System, table: StratumTable, read: Reader) -> None:
        self.model, self.table, self.read = model, table, read
        self.stratum, self.entry = table.stratum, table.entry
        self.groups = range(len(self.stratum.groups))
        chosen = self.compartments_in("splits", self.entry.splits or ()) or model.compartments
        self.chosen = set(chosen)
        self.check_choice()
        self.formulas = Formulas(model, self.stratum, chosen, self.entry.parameters)
        self.name = self.formulas.name

    def compartments_in(self, key: str, written: Iterable[str]) -> list[str]:
        """With every stage, and every group of earlier strata."""
        found = set()
        for name in written:
            if name not in (known := self.model.content["compartments"]):
                raise self.table.error(
                    [key], f"unknown compartment '{name}'.", suggest(name, known)
                )
            found |= self.model.names_behind(Expression(Name(name)))
        return [name for name in self.model.compartments if name in found]

    def check_choice(self) -> None:
        model, error = self.model, self.table.error
        count = len(model.compartments) + len(self.chosen) * (len(self.groups) - 1)
        if count > MOST_COMPARTMENTS:
            raise error([], f"{count:,} compartments pass the limit of {MOST_COMPARTMENTS:,}.")
        for name in self.entry.parameters:
            if name not in model.parameters and name not in model.members:
                hint = "Give it a value in [parameters], for the groups that are not listed."
                raise error(["parameters", name], f"unknown parameter '{name}'.", hint)
            if name not in model.parameters or model.parameters[name].builtin:
                raise error(
                    ["parameters", name],
                    f"'{name}' is built in, or already has values by another stratum.",
                    "Write it as the product of two parameters.",
                )
        if not self.stratum.strains:
            return
        if left := [name for name in model.infected if name not in self.chosen]:
            raise error(["splits"], f"{left[0]} carries infection, so it must be split too.")
        if again := [name for name in model.susceptible if name in self.chosen]:
            raise error(
                ["splits"],
                f"{again[0]} can be infected by any strain, so it cannot be split by strain.",
                "Write partial cross-immunity as compartments and flows of their own.",
            )

    def split(self) -> System:
        model = self.model
        flows = self.flows()
        split = replace(
            model,
            compartments=self.expanded(model.compartments),
            infected=self.expanded(model.infected),
            people=self.expanded(model.people),
            parameters=self.parameters(),
            initial=self.states(model.initial) | self.given_starts(),
            disease_free=self.states(model.disease_free),
            flows=(*flows, *self.moves()),
            outputs=self.outputs(),
            strata=(*model.strata, self.stratum),
            members=self.members(),
            groups={
                each: (*groups, label if name in self.chosen else "")
                for name, groups in model.groups.items()
                for each, label in zip(self.expanded([name]), self.stratum.groups, strict=False)
            },
        )
        self.check_names()
        return self.with_derived(split)

    def expanded(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(
            each
            for name in names
            for each in (
                [self.name(name, g) for g in self.groups] if name in self.chosen else [name]
            )
        )

    def end(self, compartment: str | None, group: int) -> str | None:
        return self.name(compartment, group) if compartment in self.chosen else compartment

    def parameters(self) -> dict[str, Parameter]:
        parameters = {}
        for name, parameter in self.model.parameters.items():
            if name not in self.entry.parameters:
                parameters[name] = parameter
                continue
            at, (low, high) = ["parameters", name], parameter.domain
            values = self.table.by_group(at, self.entry.parameters[name], parameter.value)
            for group, (label, value) in enumerate(zip(self.stratum.groups, values, strict=True)):
                if not low <= value <= high:
                    raise self.table.error(
                        at, f"{name} = {value:g} is outside its domain, {low:g} to {high:g}."
                    )
                about = f"{parameter.about or name} ({label})"
                parameters[self.name(name, group)] = replace(parameter, value=value, about=about)
        for group, label in enumerate(self.stratum.groups if self.model.infected else ()):
            about = f"multiplier on every infection in the group {label}"
            parameters[self.name(TRANSMISSION, group)] = Parameter(1.0, about=about, builtin=True)
        return parameters

    def members(self) -> dict[str, Mapping[str, float]]:
        shares = self.stratum.shares
        members = dict(self.model.members)
        members |= {name: {name: 1.0} for name in (*self.chosen, *self.entry.parameters)}
        for name, parts in list(members.items()):
            if name in self.entry.parameters or self.chosen.issuperset(parts):
                members[name] = {
                    self.name(part, group): share * shares[group]
                    for part, share in parts.items()
                    for group in self.groups
                }
                for group in self.groups if len(parts) > 1 else ():
                    members[self.name(name, group)] = {
                        self.name(part, group): share for part, share in parts.items()
                    }
        return members

    def states(self, states: Mapping[str, Expression]) -> dict[str, Expression]:
        found = {}
        for name, expression in states.items():
            if name in self.chosen:
                for group in self.groups:
                    found[self.name(name, group)] = self.formulas.amount(expression.tree, group)
            else:
                found[name] = self.formulas.whole(expression.tree)
        # The sum of a split compartment is not known until the run starts, so write it out.
        sums = {name: self.formulas.derived[name] for name in self.chosen}
        return {name: Expression(node).substituted(sums) for name, node in found.items()}

    def given_starts(self) -> dict[str, Expression]:
        found = {}
        for name, given in self.entry.initial.items():
            at = ["initial", name]
            first = self.compartments_in("initial", [name])[0]
            if first not in self.chosen:
                raise self.table.error(at, f"{name} is not split by {self.stratum.name}.")
            staged = self.model.content.get("stages", {}).get(name, 1) > 1
            family = f"{name}_1" if staged else name
            for group, text in enumerate(self.table.by_group(at, given, 0.0)):
                written = self.read(text, self.table.place(at), True).tree
                amount = self.formulas.value(written, group)
                for part, share in self.model.members.get(family, {family: 1.0}).items():
                    start = amount if amount == ZERO else times(Number(share), amount)
                    found[self.name(part, group)] = Expression(start)
        return found

    def flows(self) -> list[Flow]:
        formulas, people = self.formulas, set(self.model.people)
        mixing = Mixing(formulas) if self.table.mixes else None
        births = self.entry.births
        born = None if births is None else self.table.index(["births"], births)
        people -= set(self.model.infected)
        flows = []
        for flow in self.model.flows:
            rate = flow.rate.tree
            if not self.chosen & {flow.source, flow.target}:
                flows.append(replace(flow, rate=Expression(formulas.summed(rate))))
                continue
            if flow.infection and mixing:
                rate = mixing.mixed(rate, flow.source)
            is_birth = not flow.source and flow.target in people
            for group in self.groups:
                factor = [Name(self.name(TRANSMISSION, group))] * flow.infection
                each = replace(
                    flow,
                    source=self.end(flow.source, group),
                    target=self.end(flow.target, born if is_birth and born is not None else group),
                    rate=Expression(times(*factor, formulas.amount(rate, group))),
                    delay=flow.delay and Expression(formulas.value(flow.delay.tree, group)),
                    name=flow.name and self.name(flow.name, group),
                )
                flows.append(each)
            if flow.name:
                formulas.define_flow(flow.name)
        return flows

    def moves(self) -> list[Flow]:
        staying = set(self.compartments_in("staying", self.entry.staying))
        people = [n for n in self.model.people if n in self.chosen and n not in staying]
        moves: list[tuple[int, int, Node, list[str]]] = [
            (source, target, Number(rate), people) for source, target, rate in self.table.moves()
        ]
        for index, flow in enumerate(self.entry.flows):
            at: Place = ["flows", index]
            source = self.table.index([*at, "from"], flow.source)
            target = self.table.index([*at, "to"], flow.target)
            if source == target:
                raise self.table.error(at, "a flow needs a `from` and a `to` that differ.")
            rate = self.read(flow.rate, self.table.place([*at, "rate"]), False).tree
            named = self.compartments_in("flows", flow.compartments)
            moving = [name for name in named if name in self.chosen] if named else people
            moves.append((source, target, self.formulas.value(rate, source), moving))
        self.table.check_flow_count(sum(len(names) for *_, names in moves))
        return [
            Flow(
                self.name(name, source),
                self.name(name, target),
                Expression(times(rate, Name(self.name(name, source)))),
                between_groups=True,
            )
            for source, target, rate, names in moves
            for name in names
        ]

    def outputs(self) -> dict[str, Output]:
        formulas = self.formulas
        counted = self.model.content["compartments"]
        outputs = {
            name: Output(Expression(Name(name)), False)
            for name in self.model.compartments
            if name in self.chosen and any(map(name.startswith, counted))
        }
        for name, output in self.model.outputs.items():
            node = output.expression.tree
            adds_up = output.cumulative or (formulas.size(node) == 1 and output.unit != "share")
            if name == IN_TRANSIT:
                outputs[name] = replace(output, expression=Expression(Name(name)))
                continue
            whole = formulas.summed(node) if output.cumulative else formulas.whole(node)
            outputs[name] = replace(output, expression=Expression(whole))
            for group in self.groups if formulas.varies(node) else ():
                own = (formulas.amount if adds_up else formulas.value)(node, group)
                about = f"{output.about or name} ({self.stratum.groups[group]})"
                outputs[self.name(name, group)] = replace(
                    output, expression=Expression(own), about=about
                )
        return outputs

    def with_derived(self, split: System) -> System:
        """Only those that are used, and those that the file names."""
        derived = {name: Expression(node) for name, node in self.formulas.derived.items()}
        split = replace(split, derived=derived)
        roots = [*split.initial.values(), *split.disease_free.values()]
        roots += [each for flow in split.flows for each in (flow.rate, flow.delay) if each]
        roots += [output.expression for output in split.outputs.values()]
        written = [*(split.plain.derived if split.plain else ()), *self.entry.parameters]
        written += [name for name in derived if name.startswith(GROUP_IN_TRANSIT)]
        used = split.names_behind(*roots, *(Expression(Name(name)) for name in written))
        return replace(split, derived={n: each for n, each in derived.items() if n in used})

    def check_names(self) -> None:
        model = self.model
        before = {*model.compartments, *model.parameters, *model.derived, *model.outputs}
        before |= {flow.name for flow in model.flows if flow.name}
        bases = {*self.formulas.powers, *model.outputs, TRANSMISSION}
        made = Counter(self.name(base, group) for base in bases for group in self.groups)
        if taken := sorted(name for name, count in made.items() if count > 1 or name in before):
            raise self.table.error(
                ["groups"], f"two things would be named '{taken[0]}'.", "Rename one of them."
            )
