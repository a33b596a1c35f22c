"""Reactions and rate rules, as flows that each leave at most one compartment and enter one."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..expression import ONE, Call, Name, Node, total
from .algebra import call, factors, names, parts, product, terms, text, value
from .draft import DraftFlow
from .network import Network, Reaction, Symbol

_SMOOTH = ("+", "-", "*", "/", "^", "neg", "exp", "sin", "cos")
_MOST_PIECES = 16  # that one term is multiplied out into


def reaction_flows(
    network: Network, in_dynamics: set[str], read: set[str]
) -> tuple[list[DraftFlow], dict[str, Node]]:
    """A reaction's id becomes its first flow's name. Outputs may use that, if the two have one
    rate. Otherwise, and for other formulas and several flows, the rate gets a name of its own,
    which is returned for each such id."""
    flows = []
    renamed: dict[str, Node] = {}
    for reaction in network.reactions:
        name = reaction.name
        law = network.symbols.pop(name).rule or ONE
        legs = _legs(reaction, in_dynamics)
        plain = [size for *_, size in legs] == [ONE]
        shared = None
        if name in in_dynamics or (not plain and (name in read or len(legs) != 1)):
            shared = network.add(f"{name}_rate", Symbol("helper", rule=law))
            law = renamed[name] = Name(shared)
        for index, (source, target, size) in enumerate(legs):
            _, above, below = factors(size)
            rate = law if size == ONE else product([*above, law], below)
            label = name if index == 0 and name != "N" else None
            flows.append(DraftFlow(source, target, rate, label, shared=shared))
    return flows, renamed


def rule_flows(name: str, rate: Node) -> list[DraftFlow]:
    return [
        DraftFlow(None, name, term) if sign > 0 else DraftFlow(name, None, term)
        for sign, term in terms(rate)
    ]


def joined(flows: list[DraftFlow], network: Network, read: set[str]) -> list[DraftFlow]:
    """Where one compartment loses just what another gains, that is one flow between them.

    Many files give each compartment's equation term by term, and so hide who goes where.
    """

    def is_whole(flow: DraftFlow) -> bool:
        return bool((flow.source and flow.target) or flow.shared or flow.name in read)

    kept = [flow for flow in flows if is_whole(flow)]
    # Counters come last, or one would take the people who go to a compartment at the same rate.
    loose = sorted((f for f in flows if not is_whole(f)), key=lambda flow: flow.target not in read)
    pairs, loose = _paired(loose)
    shares, loose = _shared_out(loose)
    pairs += shares
    more, pieces = _paired([piece for flow in loose for piece in _multiplied_out(flow)])
    pairs, loose = (pairs + more, pieces) if more else (pairs, loose)
    for flow in pairs:
        flow.name = flow.name or network.names.fresh(f"{flow.source}_to_{flow.target}")
    return kept + pairs + loose


def _legs(reaction: Reaction, read: set[str]) -> list[tuple[str | None, str | None, Node]]:
    """(from, to, size). Counters, which nothing reads, are the last to be given a source."""
    sides: dict[int, list[tuple[str, Node]]] = {1: [], -1: []}
    for name, change in sorted(reaction.changes.items(), key=lambda item: item[0] not in read):
        sign = factors(change)[0]
        sides[sign].append((name, change if sign > 0 else product([call("neg", change)])))
    between: list[tuple[str | None, str | None, Node]] = []
    leaving: list[tuple[str | None, str | None, Node]] = []
    for source, size in sides[-1]:
        if match := next((gain for gain in sides[1] if gain[1] == size), None):
            sides[1].remove(match)
            between.append((source, match[0], size))
        else:
            leaving.append((source, None, size))
    return between + [(None, target, size) for target, size in sides[1]] + leaving


def _paired(flows: list[DraftFlow]) -> tuple[list[DraftFlow], list[DraftFlow]]:
    losses = defaultdict(list)
    for flow in flows:
        if flow.source:
            losses[_essence(flow.rate)].append(flow)
    pairs, used = [], set()
    for gain in flows:
        waiting = losses[_essence(gain.rate)] if gain.target else []
        if loss := next((each for each in waiting if each.source != gain.target), None):
            waiting[:] = [each for each in waiting if each is not loss]
            pairs.append(replace(gain, source=loss.source, name=gain.name or loss.name))
            used |= {id(gain), id(loss)}
    return pairs, [flow for flow in flows if id(flow) not in used]


def _shared_out(flows: list[DraftFlow]) -> tuple[list[DraftFlow], list[DraftFlow]]:
    """A loss of x, beside gains of p * x and (1 - p) * x, is two flows."""
    gains = {id(flow): (flow, _essence(flow.rate)) for flow in flows if flow.target}
    pairs, used = [], set()
    for loss in (flow for flow in flows if flow.source):
        sign, above, below = _essence(loss.rate)
        larger = [
            gain
            for gain, (its_sign, over, under) in gains.values()
            if its_sign == sign and {*above} < {*over} and {*below} <= {*under}
            if gain.target != loss.source
        ]
        if len(larger) > 1 and _same(loss.rate, total([gain.rate for gain in larger])):
            pairs += [replace(gains.pop(id(gain))[0], source=loss.source) for gain in larger]
            used |= {id(loss), *map(id, larger)}
    return pairs, [flow for flow in flows if id(flow) not in used]


def _same(left: Node, right: Node) -> bool:
    """Whether two smooth formulas are one, by their values at random points."""
    if any(isinstance(part, Call) and part.op not in _SMOOTH for part in parts(right)):
        return False
    random = np.random.default_rng(0)
    scope = {name: random.uniform(0.1, 2, 8) for name in sorted(names(left, right))}
    return bool(np.allclose(value(left, scope), value(right, scope), rtol=1e-13, atol=0))


def _multiplied_out(flow: DraftFlow) -> list[DraftFlow]:
    """(a + b) * X as two flows. A difference is left whole, since its parts are no flows."""
    sign, above, below = factors(flow.rate)
    pieces: list[list[Node]] = [[]]
    for factor in above:
        signed = terms(factor)
        split = (
            all(each > 0 for each, _ in signed) and 1 < len(signed) * len(pieces) <= _MOST_PIECES
        )
        options = [term for _, term in signed] if split and signed else [factor]
        pieces = [[*piece, option] for piece in pieces for option in options]
    if sign < 0 or len(pieces) == 1:
        return [flow]
    return [replace(flow, rate=product(piece, below), name=None) for piece in pieces]


def _essence(rate: Node) -> tuple[int, tuple[str, ...], tuple[str, ...]]:
    sign, above, below = factors(rate)
    return sign, tuple(sorted(map(text, above))), tuple(sorted(map(text, below)))
