"""A model as SBML Level 3 Version 2, which any simulator can run without this package."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from ..._common.errors import InputError
from ..expression import ONE, ZERO, Name, Node, substituted, total
from ..system import IN_TRANSIT, SEED, TIME, TRANSMISSION, System
from .algebra import call, literal, names, number, product, rewritten, summed
from .carrying import annotation_for
from .library import Refusal, libsbml
from .markup import mathml
from .unrolling import Unrolled, as_if

_PLACE = "the population"  # the one SBML compartment; names with a space are not the model's


def export_sbml(model: System) -> str:
    library = libsbml()
    try:
        document = equations_of(model)
    except Refusal as refusal:
        raise InputError(f"{model.name}: {refusal}") from None
    written = document.getModel()
    written.setId(_identifier(f"model {model.name}"))
    written.setName(_printable(model.title))
    if not model.inputs:  # their values are not in the model's file
        written.setAnnotation(annotation_for(model))
    return str(library.writeSBMLToString(document))


def equations_of(model: System) -> Any:
    """libSBML's document, with no title or annotation."""
    return _Writer(model).written()


class _Writer:
    def __init__(self, model: System) -> None:
        self.model, self.library = model, libsbml()
        self.document = self.library.SBMLDocument(3, 2)
        self.sbml = self.document.createModel()
        self.events = Unrolled(model)
        self.ids = _Ids([*model.compartments, *model.parameters])
        for name, output in model.outputs.items():
            # An output keeps its name, though a flow or a derived quantity may have it too.
            same = output.expression.tree == Name(name) and not output.cumulative
            self.ids[f"output {name}"] = (
                self.ids[name] if same and not self.is_flow(name) else self.ids.fresh(name)
            )
        self.replaced: dict[str, Node] = {
            name: ONE
            for name in (TRANSMISSION, SEED)
            if model.values[name] == 1 and name not in self.events.moving
        }
        if model.clock:
            self.replaced[TIME] = call("+", Name(TIME), number(model.clock))
        # A flow through stages has several parts with one name, which stands for their sum.
        self.labels = [f"flow {index}" for index in range(len(model.flows))]
        self.arrivals: dict[str, list[Node]] = {}
        for label, flow in zip(self.labels, model.flows, strict=True):
            wanted = flow.name or f"{flow.source or 'outside'} to {flow.target or 'outside'}"
            self.ids[label] = self.ids.fresh(wanted)
            if flow.name:
                self.arrivals.setdefault(flow.name, []).append(Name(label))

    def is_flow(self, name: str) -> bool:
        return any(flow.name == name for flow in self.model.flows)

    def written(self) -> Any:
        model = self.model
        self.declare_units()
        for name in model.compartments:
            seed = Name(SEED) if name in model.infected else ONE
            self.species(name, product([model.initial[name].tree, seed]))
        for name, parameter in model.parameters.items():
            if name not in self.replaced and name not in self.events.rules:
                self.parameter(
                    name, parameter.value, name not in self.events.moving, parameter.about
                )
        for name, value in self.events.added.items():
            self.parameter(name, value, False)
        for name, formula in (self.events.rules | self.derived()).items():
            self.rule(name, formula)
        self.flows()
        self.outputs()
        for day, assignments in self.events.days.items():
            self.event(day, assignments)
        return self.document

    def math(self, node: Node, condition: bool = False) -> Any:
        node = node if condition else rewritten(node, self.replaced.get)
        return self.library.readMathMLFromString(mathml(node, self.ids, condition))

    def declare_units(self) -> None:
        day = self.sbml.createUnitDefinition()
        day.setId("day")
        seconds = day.createUnit()
        seconds.initDefaults()
        seconds.setKind(self.library.UNIT_KIND_SECOND)
        seconds.setMultiplier(86_400)
        self.sbml.setTimeUnits("day")
        people = "dimensionless" if self.model.fractions else "item"
        self.sbml.setSubstanceUnits(people)
        self.sbml.setExtentUnits(people)
        place = self.sbml.createCompartment()
        place.setId(self.ids[_PLACE])
        place.setSize(1)
        place.setSpatialDimensions(3)
        place.setUnits("dimensionless")
        place.setConstant(True)

    def derived(self) -> dict[str, Node]:
        """All but N, if that is built in and nothing uses it."""
        model = self.model
        derived = {name: each.tree for name, each in model.derived.items()}
        formulas = [flow.rate.tree for flow in model.flows] + list(derived.values())
        formulas += [output.expression.tree for output in model.outputs.values()]
        formulas += [node for each in self.events.days.values() for node in each.values()]
        if "N" not in names(*formulas) and "N" not in model.content.get("derived", ()):
            derived.pop("N", None)
        return derived

    def species(self, name: str, start: Node) -> None:
        species = self.sbml.createSpecies()
        species.setId(self.ids[name])
        species.setName(name)
        species.setCompartment(self.ids[_PLACE])
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        if (amount := literal(rewritten(start, self.replaced.get))) is not None:
            species.setInitialAmount(amount)
        else:
            assignment = self.sbml.createInitialAssignment()
            assignment.setSymbol(self.ids[name])
            assignment.setMath(self.math(start))

    def parameter(self, name: str, value: float | None, constant: bool, about: str = "") -> None:
        parameter = self.sbml.createParameter()
        parameter.setId(self.ids[name])
        parameter.setName(_printable(about))
        parameter.setConstant(constant)
        if value is not None:
            parameter.setValue(float(value))

    def rule(self, name: str, formula: Node, cumulative: bool = False, about: str = "") -> None:
        self.parameter(name, 0.0 if cumulative else None, False, about)
        rule = self.sbml.createRateRule() if cumulative else self.sbml.createAssignmentRule()
        rule.setVariable(self.ids[name])
        rule.setMath(self.math(formula))

    def flows(self) -> None:
        waiting: list[Node] = []
        balance: dict[str | None, list[tuple[int, Node]]] = {name: [] for name in self.events.held}
        for label, flow in zip(self.labels, self.model.flows, strict=True):
            rate, source, leaving = flow.actual_rate, flow.source, label
            if flow.delay and flow.source:
                source, leaving = IN_TRANSIT, f"{self.ids[label]} departure"
                self.reaction(leaving, flow.source, IN_TRANSIT, rate)
                waiting.append(
                    call("*", as_if(rate, {IN_TRANSIT: ZERO}, self.model), flow.delay.tree)
                )
            if flow.delay:
                # Before day 0, people left at the rate of day 0.
                since_start = summed(
                    [(1, Name(TIME))] + [(-1, number(self.model.clock))] * bool(self.model.clock)
                )
                rate = call("delay", rate, call("min", flow.delay.tree, since_start))
            self.reaction(label, source, flow.target, rate)
            balance.get(flow.source, []).append((1, Name(leaving)))
            balance.get(flow.target, []).append((-1, Name(label)))
        if IN_TRANSIT in self.model.outputs:
            self.species(IN_TRANSIT, total(waiting))
        for name in self.events.held:
            making_good = call("*", Name(f"{name} held"), summed(balance[name]))
            self.reaction(f"{name} holding", None, name, making_good)

    def reaction(self, label: str, source: str | None, target: str | None, rate: Node) -> None:
        reaction = self.sbml.createReaction()
        reaction.setId(self.ids[label])
        reaction.setReversible(self.model.signed or label.endswith(" holding"))
        for name, create in ((source, reaction.createReactant), (target, reaction.createProduct)):
            if name:
                reference = create()
                reference.setSpecies(self.ids[name])
                reference.setStoichiometry(1)
                reference.setConstant(True)
        for name in sorted(names(rate).intersection([*self.model.compartments, IN_TRANSIT])):
            if name not in (source, target):
                reaction.createModifier().setSpecies(self.ids[name])
        reaction.createKineticLaw().setMath(self.math(rate))

    def outputs(self) -> None:
        flows = {name: total(parts) for name, parts in self.arrivals.items()}
        for name, output in self.model.outputs.items():
            if self.ids[f"output {name}"] != self.ids.get(name):
                formula = substituted(output.expression.tree, flows)
                self.rule(f"output {name}", formula, output.cumulative, output.about)

    def event(self, day: float, assignments: dict[str, Node]) -> None:
        event = self.sbml.createEvent()
        event.setId(self.ids[f"on day {day:.12g}"])
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(self.math(call(">=", Name(TIME), number(day)), condition=True))
        for name, formula in assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(self.ids[name])
            assignment.setMath(self.math(formula))


class _Ids(dict[str, str]):
    """Each name's SBML id, made when it is first asked for."""

    def __init__(self, first: Iterable[str]) -> None:
        self.taken: set[str] = set()
        for name in sorted(first, key=lambda name: not name.isascii()):
            self[name] = self.fresh(name)

    def __missing__(self, name: str) -> str:
        self[name] = self.fresh(name)
        return self[name]

    def fresh(self, name: str) -> str:
        stem = id_ = _identifier(name)
        count = 1
        while id_ in self.taken:
            count += 1
            id_ = f"{stem}_{count}"
        self.taken.add(id_)
        return id_


def _identifier(name: str) -> str:
    """SBML ids are ASCII, so β becomes beta."""

    def spelt(letter: re.Match[str]) -> str:
        words = unicodedata.name(letter[0], "").lower().split()
        return words[-1] if words[:1] == ["greek"] and words[-1].isalpha() else "_"

    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"^(?=\d)|^$", "_", re.sub(r"[^A-Za-z0-9_]", spelt, plain))


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))
