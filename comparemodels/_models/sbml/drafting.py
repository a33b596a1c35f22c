"""From a settled network to a draft: what is a compartment, a parameter, derived, an output."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ..building import OUTPUT_NAMES
from ..expression import ZERO, Name, Node
from .algebra import literal, names, rewritten, summed
from .draft import Draft, DraftOutput
from .flows import joined, reaction_flows, rule_flows
from .network import Network, Symbol
from .scheduling import Timetable, constants_of
from .timing import shortest_pulse

_COLUMNS = ("time", "day", "sample", "status")  # reserved in results, but not in trajectory.csv
_MOST_COUNTED = 10  # flows that one running total adds up


def draft_of(network: Network, timetable: Timetable) -> Draft:
    return _Drafter(network, timetable).drafted()


class _Drafter:
    def __init__(self, network: Network, timetable: Timetable) -> None:
        self.network, self.timetable, self.symbols = network, timetable, network.symbols
        self.draft = Draft(network.names, network.notes)
        self.read = names(*network.formulas())
        # With nothing else to show, parameters are columns too.
        self.only_formulas = not any(s.kind == "species" or s.rate for s in self.symbols.values())
        self.set_by_events = {name for each in timetable.days.values() for name in each}

    def drafted(self) -> Draft:
        network, draft = self.network, self.draft
        self.limit_steps()
        draft.species = {name for name, each in self.symbols.items() if each.kind == "species"}
        unread = {
            name
            for name, symbol in self.symbols.items()
            if name not in self.read and name not in self.set_by_events
            if symbol.id and symbol.kind != "reaction"
        }
        shown = {name for name in unread if self.symbols[name].rule}
        others = {name: symbol for name, symbol in self.symbols.items() if name not in shown}
        in_dynamics = names(*replace(network, symbols=others).formulas())

        flows, renamed = reaction_flows(network, in_dynamics, self.read)
        for name, symbol in self.symbols.items():
            if symbol.rate:
                flows += rule_flows(name, symbol.rate)
        draft.flows = joined(flows, network, self.read)
        for day, assignments in self.timetable.days.items():
            draft.events[day] = dict(assignments)
            draft.causes[day] = f"when {self.timetable.causes[day]}"[:300]
        for name, symbol in self.symbols.items():
            self.place(name, symbol, name in shown)
        draft.rewrite(lambda node: rewritten(node, renamed.get))
        self.count_instead([name for name in draft.initial if name in unread])
        if not draft.initial:
            draft.initial[network.names.fresh("unused")] = ZERO
        return draft

    def limit_steps(self) -> None:
        rules, constants = self.network.rules, constants_of(self.network)
        constants |= {
            name: start
            for name in self.set_by_events
            if (start := literal(self.symbols[name].start)) is not None
            and self.symbols[name].kind != "species"
        }
        rates = [symbol.rate for symbol in self.symbols.values() if symbol.rate]
        rates += [Name(reaction.name) for reaction in self.network.reactions]
        if (pulse := shortest_pulse(rates, rules, constants)) < 1:
            self.draft.keys["longest_step"] = float(f"{pulse:.2g}")

    def place(self, name: str, symbol: Symbol, only_shown: bool) -> None:
        draft = self.draft
        if symbol.id and symbol.id != name:
            draft.notes.append(f"{symbol.id} cannot be a name here, so formulas call it {name}.")
        if only_shown and symbol.rule:
            self.show(name, symbol, symbol.rule)
            return
        start = symbol.start or ZERO
        if symbol.rule:
            draft.derived[name] = symbol.rule
        elif symbol.kind == "species" or symbol.rate:
            draft.initial[name] = start
        elif name in self.timetable.fixed:
            draft.derived[name] = start
            draft.comments[name] = "times an event; editing it does not move or add one"
        elif self.only_formulas and name not in self.set_by_events:
            draft.derived[name] = start
        else:
            draft.parameters[name] = self.parameter(name, symbol)
            return
        draft.comments.setdefault(name, symbol.about)
        if symbol.id and (name in draft.derived or symbol.id in (*_COLUMNS, *OUTPUT_NAMES)):
            self.show(name, symbol, Name(name))

    def parameter(self, name: str, symbol: Symbol) -> dict[str, Any]:
        entry: dict[str, Any] = {"value": literal(symbol.start)}
        if any((literal(each.get(name)) or 0) < 0 for each in self.timetable.days.values()):
            entry["domain"] = [-math.inf, math.inf]
        return entry | ({"about": symbol.about} if symbol.about else {})

    def show(self, name: str, symbol: Symbol, formula: Node) -> None:
        """As a column of results, under its id wherever that can be done."""
        keys = {
            "unit": "" if symbol.kind == "species" else "as in the SBML",
            "about": symbol.about,
            "column": symbol.id if symbol.id in _COLUMNS else "",
        }
        if symbol.id in OUTPUT_NAMES:
            name = symbol.id
        elif name in self.draft.initial:
            name = self.network.names.fresh(f"{symbol.id}_column")
        self.draft.outputs[name] = DraftOutput(formula, False, {k: v for k, v in keys.items() if v})
        if symbol.kind == "species":
            self.draft.species.add(name)

    def count_instead(self, unread: list[str]) -> None:
        """What starts at 0, gains only from outside and affects nothing is a running total."""
        draft, touching = self.draft, defaultdict(list)
        for flow in draft.flows:
            touching[flow.source].append(flow)
            touching[flow.target].append(flow)
        for name in unread:
            flows = touching[name]
            apart = all(not (f.source or f.name in self.read) for f in flows)
            fits = draft.initial[name] == ZERO and 0 < len(flows) <= _MOST_COUNTED
            if apart and fits and self.symbols[name].id == name:
                del draft.initial[name]
                draft.flows = [flow for flow in draft.flows if flow.target != name]
                draft.outputs[name] = DraftOutput(summed((1, flow.rate) for flow in flows), True)
