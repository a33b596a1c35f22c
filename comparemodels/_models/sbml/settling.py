"""What SBML leaves implicit, made explicit: volumes, and the values of things at time 0."""

import re
from dataclasses import replace

from ..expression import ONE, ZERO, Name, Node
from ..system import TIME
from .algebra import behind, in_order, literal, names, product, rewritten
from .library import Refusal, unsupported
from .network import Network, Symbol

_COPASI_ALIAS = re.compile(r"(ModelValue|Metabolite|Compartment)_\d+")


def settle(network: Network) -> None:
    """Afterwards every change is in its species' own terms, and each start or constant is a
    formula of parameters alone."""
    _need_values(network)
    _divide_by_volumes(network)
    _Starts(network).settle()
    _drop_aliases(network)


def _need_values(network: Network) -> None:
    symbols = network.symbols
    needed = names(*network.formulas()) | network.states()
    changed = {name for reaction in network.reactions for name in reaction.changes}
    needed |= {symbols[name].volume or "" for name in changed}
    any_species = any(symbol.kind == "species" for symbol in symbols.values())
    for name, symbol in list(symbols.items()):
        if symbol.start or symbol.rule:
            continue
        if symbol.kind == "volume":
            symbol.start = ONE
            if name in needed:
                network.notes.append(f"The compartment {symbol.id} has no size, so 1 is used.")
        elif symbol.unset:
            symbol.start = ZERO
            network.notes.append(f"The species {symbol.id} has no starting value, so 0 is used.")
        elif name in needed or symbol.kind == "species" or not any_species:
            raise Refusal(
                f"the {symbol.kind} '{symbol.id}' has no starting value, or has infinity or "
                "not-a-number (INF, NaN), which is not supported."
            )
        else:
            del symbols[name]


def _divide_by_volumes(network: Network) -> None:
    """A concentration in a volume that changes is worked out from its amount."""
    symbols, moving, rules = network.symbols, network.moving(), network.rules
    set_by_events = {name for event in network.events for name in event.targets}
    amounts = {}
    for name, symbol in list(symbols.items()):
        if symbol.volume is None or symbol.volume not in moving or symbol.rule:
            continue
        if behind([symbol.volume], rules) & set_by_events and (
            symbol.rate or name in set_by_events
        ):
            raise unsupported(
                "an event that resizes its compartment, beside a rate rule or an event of its own",
                f"the species '{symbol.id}'",
            )
        if symbol.start and not symbol.rate:
            volume = Name(symbol.volume)
            amount = Symbol("species", start=product([symbol.start, volume]))
            amounts[name] = network.add(f"{name}_amount", amount)
            symbol.rule = product([Name(amounts[name])], [volume])

    def volume_of(name: str) -> Node:
        return Name(home) if (home := symbols[name].volume) else ONE

    for index, reaction in enumerate(network.reactions):
        changes = {
            amounts.get(name, name): product([change], [] if name in amounts else [volume_of(name)])
            for name, change in reaction.changes.items()
        }
        network.reactions[index] = replace(reaction, changes=changes)
    for index, event in enumerate(network.events):
        assignments = {
            amounts.get(name, name): product([node, volume_of(name)]) if name in amounts else node
            for name, node in event.assignments.items()
        }
        targets = tuple(amounts.get(name, name) for name in event.targets)
        network.events[index] = replace(event, targets=targets, assignments=assignments)

    units = [
        name
        for name, symbol in symbols.items()
        if symbol.kind == "volume" and symbol.start == ONE and name not in moving
    ]
    network.substitute(dict.fromkeys(units, ONE))
    for name in units:  # no longer a parameter, since setting it would change nothing
        symbols[name].start, symbols[name].rule = None, ONE


class _Starts:
    """Where a start needs the value that X has at time 0, that value becomes the constant X_0."""

    def __init__(self, network: Network) -> None:
        self.network, self.moving = network, network.moving()
        self.first: dict[str, str] = {}
        self.waiting: list[Symbol] = []

    def settle(self) -> None:
        symbols, states = self.network.symbols, self.network.states()
        self.waiting += [symbol for symbol in symbols.values() if symbol.start]
        while self.waiting:
            symbol = self.waiting.pop()
            symbol.start = symbol.start and rewritten(symbol.start, self.at_first)
        for name, first in self.first.items():
            symbols[name].start = Name(first)
        for name, symbol in list(symbols.items()):
            if name in states or symbol.rule or symbol.start is None:
                continue
            if literal(symbol.start) is None:
                symbol.start, symbol.rule = None, symbol.start
            elif symbol.kind == "species":  # a column of results, so not itself a parameter
                value = Symbol("parameter", about=f"the value of {name}", start=symbol.start)
                symbol.start, symbol.rule = None, Name(self.network.add(f"{name}_0", value))

    def at_first(self, name: str) -> Node | None:
        if name == TIME:
            return ZERO
        if name not in self.moving:
            return None
        if name not in self.first:
            symbol = self.network.symbols[name]
            first = Symbol("helper", about=f"{name} on day 0", start=symbol.start or symbol.rule)
            self.first[name] = self.network.add(f"{name}_0", first)
            self.waiting.append(first)
        return Name(self.first[name])


def _drop_aliases(network: Network) -> None:
    """COPASI refers to each starting value through a numbered parameter of its own."""
    aliases: dict[str, Node] = {}
    for name, rule in in_order(network.rules).items():
        if isinstance(rule, Name) and _COPASI_ALIAS.fullmatch(name):
            aliases[name] = aliases.get(rule.name, rule)
            del network.symbols[name]
    network.substitute(aliases)
