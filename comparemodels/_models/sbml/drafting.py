"""From a settled network to a draft: what is a compartment, a parameter, derived, an output."""

import math
from collections import defaultdict
from dataclasses import replace

from ..building import OUTPUT_NAMES, RESERVED
from ..expression import ZERO, Name
from .algebra import literal, names, rewritten, summed
from .draft import Draft, DraftOutput
from .flows import joined, reaction_flows, rule_flows
from .network import Network, Symbol
from .scheduling import Timetable, constants_of
from .timing import shortest_pulse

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
        draft, value = self.draft, literal(symbol.start)
        about = {"about": symbol.about} if symbol.about else {}
        if symbol.first_value_of:
            draft.first_values[name] = symbol.first_value_of
        column = symbol.id if symbol.id in OUTPUT_NAMES else name
        if symbol.kind == "species":
            draft.species |= {name, column}
        if symbol.id in RESERVED and self.network.names.of_id.get(symbol.id) == name:
            draft.notes.append(f"The name {symbol.id} is built in, so formulas call it {name}.")
        shown_as = about if symbol.kind == "species" else about | {"unit": "as in the SBML"}
        if only_shown and symbol.rule:
            draft.outputs[column] = DraftOutput(symbol.rule, False, shown_as)
            return

        if symbol.rule:
            draft.derived[name] = symbol.rule
        elif symbol.kind == "species" or symbol.rate:
            draft.initial[name] = symbol.start or ZERO
        elif self.only_formulas and name not in self.set_by_events:
            draft.derived[name] = symbol.start or ZERO
        elif name in self.timetable.fixed:
            draft.derived[name] = symbol.start or ZERO
            draft.comments[name] = "times an event; editing it does not move or add one"
        else:
            draft.parameters[name] = {"value": value, **about}
            later = [literal(each.get(name)) or 0.0 for each in self.timetable.days.values()]
            if min(later, default=0.0) < 0:
                draft.parameters[name]["domain"] = [-math.inf, math.inf]
        if name not in draft.parameters and symbol.about:
            draft.comments.setdefault(name, symbol.about)
        if symbol.id and (name in draft.derived or (name in draft.initial and column != name)):
            draft.outputs[column] = DraftOutput(Name(name), False, shown_as)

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
