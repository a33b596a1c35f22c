"""An SBML model as plain data: its symbols, reactions and events, with formulas as trees."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ..expression import ONE, Name, Node
from ..system import TIME
from .algebra import in_order, literal, names, number, product, rewritten, summed
from .library import Refusal, unsupported
from .mathml import Translator
from .naming import Names

MOST_SYMBOLS = 6000
Kind = Literal["species", "volume", "parameter", "reaction", "helper"]


@dataclass
class Symbol:
    """A name in formulas. It follows its `rule`, or else begins at `start`."""

    kind: Kind
    id: str = ""
    about: str = ""
    start: Node | None = None
    rule: Node | None = None
    rate: Node | None = None
    volume: str | None = None  # the compartment, if the id means a concentration in it
    unset: bool = False  # the file gives it no starting value, not even INF or NaN


@dataclass(frozen=True)
class Reaction:
    """Its rate is the rule of the symbol `name`. `changes` are for each unit of that."""

    name: str
    changes: dict[str, Node]


@dataclass(frozen=True)
class Happening:
    """An SBML event. With a `refusal`, only the names of its targets are known."""

    where: str
    targets: tuple[str, ...]
    trigger: Node = ONE
    assignments: dict[str, Node] = field(default_factory=dict)
    true_before: bool = True
    persistent: bool = True
    values_at_trigger: bool = True
    delay: Node | None = None
    priority: Node | None = None
    refusal: Refusal | None = None


@dataclass
class Network:
    names: Names
    symbols: dict[str, Symbol] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Happening] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, wanted: str, symbol: Symbol) -> str:
        self.symbols[name := self.names.fresh(wanted)] = symbol
        return name

    @property
    def rules(self) -> dict[str, Node]:
        return {name: symbol.rule for name, symbol in self.symbols.items() if symbol.rule}

    def formulas(self) -> Iterator[Node | None]:
        for symbol in self.symbols.values():
            yield from (symbol.start, symbol.rule, symbol.rate)
        for reaction in self.reactions:
            yield from reaction.changes.values()
        for event in self.events:
            yield from (event.trigger, event.delay, event.priority, *event.assignments.values())

    def states(self) -> set[str]:
        """What changes of itself, and not through a rule."""
        found = {name for name, symbol in self.symbols.items() if symbol.rate}
        found |= {name for reaction in self.reactions for name in reaction.changes}
        return found | {name for event in self.events for name in event.targets}

    def moving(self) -> set[str]:
        """All that can change in a run."""
        moving = {TIME, *self.states()}
        for name, rule in in_order(self.rules).items():
            if names(rule) & moving:
                moving.add(name)
        return moving

    def substitute(self, nodes: Mapping[str, Node]) -> None:
        def changed(node: Any) -> Any:
            return node and rewritten(node, nodes.get)

        def all_changed(formulas: Mapping[str, Node]) -> dict[str, Node]:
            return {name: changed(node) for name, node in formulas.items()}

        for each in self.symbols.values():
            each.start, each.rule, each.rate = map(changed, (each.start, each.rule, each.rate))
        self.reactions = [Reaction(each.name, all_changed(each.changes)) for each in self.reactions]
        self.events = [
            replace(
                each,
                trigger=changed(each.trigger),
                assignments=all_changed(each.assignments),
                delay=changed(each.delay),
                priority=changed(each.priority),
            )
            for each in self.events
        ]


def read_network(model: Any, days_a_unit: float) -> Network:
    return _Reader(model, days_a_unit).read()


class _Reader:
    def __init__(self, model: Any, days_a_unit: float) -> None:
        self.model, self.unit = model, number(days_a_unit)
        references = [each for reaction in model.reactions for each, _ in _references(reaction)]
        self.elements: list[tuple[Kind, Any]] = [
            *(("species", each) for each in model.species),
            *(("volume", each) for each in model.compartments),
            *(("parameter", each) for each in model.parameters),
            *(("parameter", each) for each in references if each.isSetId()),
            *(("reaction", each) for each in model.reactions),
        ]
        if len(self.elements) + model.getNumEvents() > MOST_SYMBOLS:
            raise Refusal(
                f"past the limit of {MOST_SYMBOLS:,} species, parameters, reactions and events."
            )
        ids = Counter(element.getId() for _, element in self.elements)
        for id_, count in ids.items():
            if count > 1:
                raise Refusal(f"the id '{id_[:80]}' is given {count} times.")
        self.network = Network(Names(ids))
        self.name_of = self.network.names.of_id
        self.translator = Translator(
            {function.getId(): function for function in model.function_definitions},
            {id_: Name(name) for id_, name in self.name_of.items()},
            product([Name(TIME)], [self.unit]),
            lambda node: Name(self.network.add("part", Symbol("helper", rule=node))),
        )
        self.formula = self.translator.formula

    def read(self) -> Network:
        model, network = self.model, self.network
        for kind, element in self.elements:
            network.symbols[self.name_of[element.getId()]] = self.declared(kind, element)
        for each in model.initial_assignments:
            if each.isSetMath():
                where = f"the initial assignment to '{each.getSymbol()}'"
                self.target(each.getSymbol(), where).start = self.formula(each.getMath(), where)
        for rule in model.rules:
            self.read_rule(rule)
        laws = [reaction.getKineticLaw() for reaction in model.reactions]
        local_ids = Counter(each.getId() for law in laws if law for each in _locals(law))
        network.reactions = [self.reaction(each, local_ids) for each in model.reactions]
        network.events = [
            self.event(each, index)
            for index, each in enumerate(model.events, start=1)
            if each.isSetTrigger() and each.getTrigger().isSetMath()
        ]
        if model.getNumConstraints():
            network.notes.append("The file's constraints are not checked.")
        return network

    def declared(self, kind: Kind, element: Any) -> Symbol:
        label = " ".join(element.getName().split())
        same = re.sub(r"[\W_]", "", label) == element.getId().replace("_", "")
        symbol = Symbol(kind, element.getId(), "" if same else label[:200])
        if kind == "species":
            self.place(symbol, element)
        elif kind == "volume":
            symbol.start = _given(element.isSetSize() or element.getLevel() == 1, element.getSize())
        elif element.getElementName() == "speciesReference":
            symbol.start = self.stoichiometry(element)
        elif kind == "parameter":
            symbol.start = _given(element.isSetValue(), element.getValue())
        return symbol

    def place(self, symbol: Symbol, species: Any) -> None:
        home = self.model.getCompartment(species.getCompartment())
        if home is None:
            raise Refusal(f"the species '{symbol.id}' is in a compartment that is not defined.")
        volume = Name(self.name_of[home.getId()])
        if not species.getHasOnlySubstanceUnits() and home.getSpatialDimensionsAsDouble() != 0:
            symbol.volume = volume.name
        if amount := _given(species.isSetInitialAmount(), species.getInitialAmount()):
            symbol.start = product([amount], [volume]) if symbol.volume else amount
        elif level := _given(
            species.isSetInitialConcentration(), species.getInitialConcentration()
        ):
            symbol.start = level if symbol.volume else product([level, volume])
        if literal(amount) == 0:
            symbol.start = amount
        symbol.unset = not (species.isSetInitialAmount() or species.isSetInitialConcentration())

    def target(self, id_: str, where: str) -> Symbol:
        symbol = self.network.symbols.get(self.name_of.get(id_, ""))
        if symbol is None or symbol.kind == "reaction":
            raise Refusal(f"{where}: there is no species, parameter or compartment '{id_[:80]}'.")
        return symbol

    def read_rule(self, rule: Any) -> None:
        if rule.isAlgebraic():
            raise unsupported("an algebraic rule", f"line {rule.getLine()}")
        if not rule.isSetMath():
            return
        where = f"the rule for '{rule.getVariable()}'"
        symbol = self.target(rule.getVariable(), where)
        if symbol.rule or symbol.rate:
            raise Refusal(f"'{symbol.id}' has more than one rule.")
        formula = self.formula(rule.getMath(), where)
        if rule.isAssignment():
            symbol.start, symbol.rule = None, formula
        else:
            symbol.rate = formula if self.unit == ONE else product([formula], [self.unit])

    def reaction(self, reaction: Any, local_ids: Counter[str]) -> Reaction:
        where, law = f"the reaction '{reaction.getId()}'", reaction.getKineticLaw()
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported('fast="true" (a fast reaction)', where)
        if law is None or not law.isSetMath():
            raise Refusal(f"{where} has no kinetic law, so its rate is unknown.")
        local: dict[str, Node] = {}
        for each in _locals(law):
            id_ = each.getId()
            shared = local_ids[id_] > 1 or id_ in self.name_of
            symbol = Symbol("parameter", id_, start=_given(each.isSetValue(), each.getValue()))
            symbol.id = self.network.add(f"{reaction.getId()}_{id_}" if shared else id_, symbol)
            local[id_] = Name(symbol.id)
        name = self.name_of[reaction.getId()]
        self.network.symbols[name].rule = self.formula(law.getMath(), where, local)
        return Reaction(name, self.changes(reaction, where))

    def changes(self, reaction: Any, where: str) -> dict[str, Node]:
        counts: dict[str, list[tuple[int, Node]]] = {}
        for reference, sign in _references(reaction):
            count: Node | None = (
                Name(self.name_of[reference.getId()]) if reference.isSetId() else None
            )
            if reference.isSetStoichiometryMath():
                count = self.formula(reference.getStoichiometryMath().getMath(), where)
            if (node := count or self.stoichiometry(reference)) is None:
                raise Refusal(f"{where} gives no stoichiometry for '{reference.getSpecies()}'.")
            counts.setdefault(reference.getSpecies(), []).append((sign, node))
        changes = {}
        for id_, signed in counts.items():
            if (species := self.model.getSpecies(id_)) is None:
                raise Refusal(f"{where} names the species '{id_[:80]}', which is not defined.")
            if species.getBoundaryCondition():
                continue
            symbol = self.target(id_, where)
            if symbol.rule or symbol.rate or species.getConstant():
                raise Refusal(f"{where} changes '{id_}', which is constant or has a rule.")
            net = summed(signed)
            if all(literal(node) is not None for _, node in signed):
                net = number(sum(sign * (literal(node) or 0.0) for sign, node in signed))
            if literal(net) != 0:
                factor = self.conversion(species, where)
                changes[self.name_of[id_]] = product([net, factor], [self.unit])
        return changes

    def conversion(self, species: Any, where: str) -> Node:
        if not (id_ := species.getConversionFactor() or self.model.getConversionFactor()):
            return ONE
        self.target(id_, where)
        return Name(self.name_of[id_])

    def stoichiometry(self, reference: Any) -> Node | None:
        return _given(True, reference.getStoichiometry() / (reference.getDenominator() or 1))

    def event(self, event: Any, index: int) -> Happening:
        where = f"the event '{event.getId()}'" if event.isSetId() else f"event {index}"
        assigned = [each for each in event.event_assignments if each.isSetMath()]
        for each in assigned:
            if self.target(each.getVariable(), where).rule:
                raise Refusal(f"{where} sets '{each.getVariable()}', which has a rule.")
        targets = tuple(self.name_of[each.getVariable()] for each in assigned)

        def optional(part: Any) -> Node | None:
            return self.formula(part.getMath(), where) if part and part.isSetMath() else None

        trigger = event.getTrigger()
        try:
            delay = optional(event.getDelay())
            values = [self.formula(each.getMath(), where) for each in assigned]
            return Happening(
                where,
                targets,
                self.formula(trigger.getMath(), where),
                dict(zip(targets, values, strict=True)),
                trigger.getInitialValue(),
                trigger.getPersistent(),
                event.getUseValuesFromTriggerTime(),
                delay and product([delay, self.unit]),
                optional(event.getPriority()),
            )
        except Refusal as refusal:
            return Happening(where, targets, refusal=refusal)


def _given(is_set: bool, value: float) -> Node | None:
    return number(value) if is_set and math.isfinite(value) else None


def _references(reaction: Any) -> list[tuple[Any, int]]:
    return [(each, -1) for each in reaction.reactants] + [(each, 1) for each in reaction.products]


def _locals(law: Any) -> list[Any]:
    return [law.getParameter(index) for index in range(law.getNumParameters())]
