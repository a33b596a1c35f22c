"""From a model file's content to a System. Every mistake is caught here, with its line."""

import graphlib
import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from .._common.documents import Document, Place
from .._common.errors import InputError, suggest
from .._common.priors import parse_prior
from .event_tables import read_events
from .expression import Expression, ExpressionError, Name, Number, parse, total
from .infection import find_infected, find_people
from .inputs import Input
from .schema import MOST_COMPARTMENTS, Formula, ModelSchema, ParameterSchema
from .stages import split_into_stages, stage_names
from .strata import split_into_groups
from .system import (
    CONSTANTS,
    IN_TRANSIT,
    POPULATION,
    SEED,
    TIME,
    TRANSMISSION,
    Citation,
    Flow,
    Output,
    Parameter,
    System,
)

LONGEST_NAME = 100
# Results use these for their own dimensions and columns.
_RESULT_NAMES = ("time", "date", "day", "sample", "status")
RESERVED = (TIME, IN_TRANSIT, POPULATION, TRANSMISSION, SEED, *CONSTANTS, *_RESULT_NAMES)
# Built in, and yet free for an output, since no expression refers to one.
OUTPUT_NAMES = (TIME, POPULATION, *CONSTANTS)


def build_model(document: Document, default_name: str) -> System:
    return _Builder(document).build(default_name)


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.file = document.validate(ModelSchema)
        self.kinds: dict[str, str] = {}
        # A parameter that has values by group needs no entry of its own.
        self.entries = dict(self.file.parameters)
        for stratum in self.file.strata.values():
            for name, given in stratum.parameters.items():
                if isinstance(given, list) and given:
                    self.entries.setdefault(name, ParameterSchema(value=min(given)))

    def build(self, default_name: str) -> System:
        file = self.file
        self.declare_names()
        parameters = self.parameters()
        has_delay = any(flow.delay is not None for flow in file.flows)
        transit = [IN_TRANSIT] if has_delay else []
        moving = [*file.compartments, *file.derived, "N", TIME, *transit]
        in_rates = {*parameters, *CONSTANTS, *moving}
        derived = self.formulas("derived", file.derived, in_rates)
        if "N" not in self.kinds:
            everyone = [*dict.fromkeys(file.people or file.compartments), *transit]
            derived["N"] = Expression(total([Name(name) for name in everyone]))
        derived = self.in_order("derived", derived)
        constant = {*parameters, *CONSTANTS}
        for name, expression in derived.items():
            if expression.names <= constant:
                constant.add(name)
        outputs = self.outputs(in_rates | {flow.name for flow in file.flows if flow.name})
        if has_delay:
            outputs[IN_TRANSIT] = Output(parse(IN_TRANSIT), False, about="people in delayed flows")
        initial = {name: Expression(Number(0.0)) for name in file.compartments}
        initial |= self.states("initial", file.initial, constant | set(file.compartments))

        model = System(
            name=file.name or default_name,
            title=file.title or file.name or default_name,
            about=file.about.strip(),
            citation=Citation(**file.citation.model_dump()) if file.citation else Citation(),
            start=file.start,
            fractions=file.fractions,
            signed=file.signed,
            longest_step=file.longest_step,
            compartments=tuple(file.compartments),
            parameters=parameters,
            sets=file.sets,
            derived=derived,
            initial=self.in_order("initial", initial),
            disease_free=self.states("disease_free", file.disease_free, constant),
            flows=self.flows(in_rates, constant),
            outputs=outputs,
            targets=file.targets,
            priors=self.priors(),
            inputs={
                name: Input(
                    entry.between == "linear", entry.column or name, entry.before, entry.after
                )
                for name, entry in file.inputs.items()
            },
            content=self.document.content,
        )
        self.check_numbers(model)
        model = replace(model, infected=self.infected(model))
        people = file.people or find_people(model)
        model = replace(model, people=tuple(name for name in model.compartments if name in people))
        model = split_into_stages(model, file, self.document)

        def read(text: Formula, place: Place, is_constant: bool) -> Expression:
            return self.formula(text, place, constant if is_constant else constant | {TIME})

        if file.strata:
            model = split_into_groups(model, file, self.document, read)
            self.check_numbers(model)
        self.check_targets(model.variables)
        self.check_sets(model)
        return model.with_events(read_events(file.events, model, self.document))

    def declare_names(self) -> None:
        file = self.file
        for name in file.compartments:
            self.declare(name, "compartment", ["compartments"])
        for name in file.people or ():
            self.check_compartment(name, ["people"])
        for name in file.stages:
            self.check_compartment(name, ["stages", name])
        if len(file.compartments) + sum(n - 1 for n in file.stages.values()) > MOST_COMPARTMENTS:
            raise self.document.error(
                ["stages"], f"the stages pass the limit of {MOST_COMPARTMENTS} compartments."
            )
        for name, count in file.stages.items():
            for stage in stage_names(name, count):
                self.declare(stage, "stage", ["stages", name])
        for name in self.entries:
            self.declare(name, "parameter", ["parameters", name])
        for name in file.inputs:
            self.declare(name, "input", ["inputs", name])
        for name in file.derived:
            self.declare(name, "derived quantity", ["derived", name])
        for index, flow in enumerate(file.flows):
            if flow.name is not None:
                self.declare(flow.name, "flow", ["flows", index, "name"])
        for name in file.outputs:
            # Expressions never refer to outputs, so one may share a flow's or a quantity's name.
            shared = name in ("N", *OUTPUT_NAMES) or self.kinds.get(name) in (
                "flow",
                "derived quantity",
            )
            if not shared:
                self.declare(name, "output", ["outputs", name])

    def declare(self, name: str, kind: str, place: Place) -> None:
        if not (name.isidentifier() and name.replace("_", "a").isalnum()) or name[LONGEST_NAME:]:
            raise self.document.error(
                place,
                f"'{name[:LONGEST_NAME]}' cannot be a name.",
                f"Use up to {LONGEST_NAME} letters, digits and underscores; start with a letter.",
            )
        if name in RESERVED:
            hint = "Set it at the top of the file." if name == POPULATION else "Choose another."
            raise self.document.error(place, f"the name '{name}' is built in.", hint)
        if name in self.kinds:
            raise self.document.error(
                place, f"'{name}' is already the name of a {self.kinds[name]}.", "Rename one."
            )
        self.kinds[name] = kind

    def parameters(self) -> dict[str, Parameter]:
        own = {name: self.parameter(name, entry) for name, entry in self.entries.items()}
        for name, entry in self.file.inputs.items():
            about, anything = entry.about or "an input", (-math.inf, math.inf)
            own[name] = Parameter(0.0, domain=anything, unit=entry.unit, about=about, builtin=True)
        builtin = [
            (POPULATION, self.file.population, "people in the population"),
            (TRANSMISSION, 1.0, "multiplier on every infection flow"),
            (SEED, 1.0, "multiplier on those infected on day 0"),
        ]
        return own | {
            name: Parameter(value, about=about, builtin=True) for name, value, about in builtin
        }

    def parameter(self, name: str, entry: ParameterSchema) -> Parameter:
        low, high = entry.range or (entry.value, entry.value)
        domain = entry.domain or (0.0 if min(low, entry.value) >= 0 else -math.inf, math.inf)
        mistakes = [
            (entry.range and low >= high, "has an empty or reversed range", "Write [low, high]."),
            (entry.free and not entry.range, "is free but has no range", "Add range = [a, b]."),
            (entry.log and low <= 0, "has a log range through 0", "Start the range above 0."),
            (not domain[0] <= entry.value <= domain[1], "has a value outside its domain", ""),
            (not domain[0] <= low <= high <= domain[1], "has a range outside its domain", ""),
        ]
        for made, cause, hint in mistakes:
            if made:
                raise self.document.error(["parameters", name], f"'{name}' {cause}.", hint)
        log = entry.log if entry.log is not None else 0 < 100 * low <= high
        return replace(Parameter(**entry.model_dump()), domain=domain, log=log)

    def formula(self, text: Formula, place: Place, known: Collection[str]) -> Expression:
        try:
            expression = parse(text)
        except ExpressionError as problem:
            raise self.document.error(place, str(problem)) from None
        for name in sorted(expression.names.difference(known)):
            if name in self.kinds or name in (TIME, "N"):
                kind = self.kinds.get(name, "changing quantity")
                hint = "Name what it needs in [derived]. Delays and starting values are constant."
                raise self.document.error(place, f"the {kind} '{name}' cannot be used here.", hint)
            raise self.document.error(place, f"'{name}' is not defined.", suggest(name, known))
        return expression

    def formulas(
        self, table: str, entries: Mapping[str, Formula], known: Collection[str]
    ) -> dict[str, Expression]:
        return {name: self.formula(text, [table, name], known) for name, text in entries.items()}

    def states(
        self, table: str, entries: Mapping[str, Formula], known: Collection[str]
    ) -> dict[str, Expression]:
        for name in entries:
            self.check_compartment(name, [table, name])
        return self.formulas(table, entries, known)

    def in_order(self, table: str, entries: dict[str, Expression]) -> dict[str, Expression]:
        needs = {name: sorted(each.names & entries.keys()) for name, each in entries.items()}
        try:
            return {
                name: entries[name] for name in graphlib.TopologicalSorter(needs).static_order()
            }
        except graphlib.CycleError as cycle:
            names = cycle.args[1]
            raise self.document.error(
                [table, names[0]], f"these are defined by each other: {', '.join(names)}."
            ) from None

    def check_compartment(self, name: str | None, place: Place) -> None:
        if name is not None and name not in self.file.compartments:
            hint = suggest(name, self.file.compartments)
            raise self.document.error(place, f"unknown compartment '{name}'.", hint)

    def flows(self, known: Collection[str], constant: Collection[str]) -> tuple[Flow, ...]:
        flows = []
        for index, entry in enumerate(self.file.flows):
            at = ("flows", index)
            self.check_compartment(entry.source, (*at, "from"))
            self.check_compartment(entry.target, (*at, "to"))
            if entry.source == entry.target:
                raise self.document.error(at, "a flow needs a `from` and a `to` that differ.")
            if entry.target is None and (entry.infection or entry.delay is not None):
                raise self.document.error(at, "an infection or a delayed flow needs a `to`.")
            rate = self.formula(entry.rate, (*at, "rate"), known)
            delay = None
            if entry.delay is not None:
                delay = self.formula(entry.delay, (*at, "delay"), constant)
            flows.append(Flow(entry.source, entry.target, rate, delay, entry.infection, entry.name))
        return tuple(flows)

    def outputs(self, known: Collection[str]) -> dict[str, Output]:
        outputs = {}
        for name, entry in self.file.outputs.items():
            text = entry.value if entry.rate is None else entry.rate
            if text is None or (entry.rate is not None and entry.value is not None):
                raise self.document.error(
                    ["outputs", name],
                    f"'{name}' needs either `rate` or `value`.",
                    "A rate is added up over time, like cases. A value is not, like beds in use.",
                )
            expression = self.formula(text, ["outputs", name], known)
            outputs[name] = Output(
                expression, entry.rate is not None, entry.unit, entry.about, entry.column
            )
        return outputs

    def check_targets(self, variables: Collection[str]) -> None:
        for target, name in self.file.targets.items():
            if name not in variables:
                raise self.document.error(
                    ["targets", target], f"unknown output '{name}'.", suggest(name, variables)
                )

    def priors(self) -> dict[str, str]:
        for name, text in self.file.priors.items():
            try:
                parse_prior(text)
            except ValueError as problem:
                raise self.document.error(["priors", name], str(problem)) from None
        return self.file.priors

    def infected(self, model: System) -> tuple[str, ...]:
        for name in self.file.infected or ():
            self.check_compartment(name, ["infected"])
        if not any(flow.infection for flow in model.flows):
            return ()
        infected = self.file.infected or find_infected(model)
        if not infected:
            raise self.document.error(
                ["flows"],
                "no infection flow grows with the number infected.",
                "Check its rate, or list the infected compartments in `infected`.",
            )
        return tuple(name for name in model.compartments if name in infected)

    def check_sets(self, model: System) -> None:
        for name, values in model.sets.items():
            try:
                model.check_values(values)
            except InputError as problem:
                raise self.document.error(["sets", name], str(problem)) from None

    def check_numbers(self, model: System) -> None:
        scope = model.scope({})
        amounts: list[tuple[Place, float]] = [
            (["initial", name], value) for name, value in model.initial_state({}).items()
        ]
        amounts += [
            (["flows", index, "delay"], flow.delay.evaluate(scope))
            for index, flow in enumerate(model.flows)
            if flow.delay
        ]
        for place, value in amounts:
            signed = model.signed and place[0] == "initial"
            if not (np.isfinite(value) and (value >= 0 or signed)):
                wanted = "finite" if signed else "0 or more"
                what = "this"
                if self.file.strata and place[0] == "initial":  # its line may not show the cause
                    what = f"among {scope[POPULATION]:,.0f} people, {place[1]} on day 0"
                raise self.document.error(place, f"{what} comes to {value:g}; it must be {wanted}.")
