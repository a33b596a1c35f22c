"""In an infection flow, I / N becomes its mean over the groups that a person meets."""

import numpy as np

from ..expression import Call, Expression, Name, Node, Number, over, times, total
from ..infection import generic_values
from ..system import IN_TRANSIT, TIME
from .formulas import Formulas


class Mixing:
    def __init__(self, formulas: Formulas) -> None:
        self.formulas, self.model = formulas, formulas.model
        self.infected = set(self.model.infected)
        random = np.random.default_rng(0)
        healthy = {name: random.uniform(1, 2) for name in self.model.compartments}
        healthy |= dict.fromkeys([*self.infected, IN_TRANSIT], 0.0)
        self.healthy = self.model.scope(generic_values(self.model) | healthy | {TIME: 0.3})
        self.met: dict[Node, Name] = {}

    def mixed(self, node: Node, source: str | None) -> Node:
        """The factors that carry infection, over any number of people, are the other group's."""
        above, below = self.factors(node)
        infectious = [each for each in above if self.state(each) & self.infected]
        carriers = [each for each in infectious if self.vanishes(each)]
        carriers = carriers or [each for each in infectious if not self.counts_the_healthy(each)]
        if not carriers:
            return node
        own = [each for each in above if each not in carriers]
        sizes = [n for n in below if self.formulas.size(n) > 0 and self.state(n) != {source}]
        others = times(*(each for each in below if each not in sizes))
        if all(self.formulas.size(n) > 0 and source not in self.state(n) for n in carriers):
            exposure = self.meet(over(times(*carriers), times(*sizes)))
        elif len(carriers) == 1 and _is_sum(terms := self.opened(carriers[0])):
            assert isinstance(terms, Call)
            parts = (self.mixed(over(term, times(*sizes)), source) for term in terms.arguments)
            exposure = Call(terms.op, tuple(parts))
        elif sizes and all(source not in self.state(each) for each in carriers):
            exposure = self.meet(over(times(*carriers), times(*sizes)))
        else:
            inside = (self.within(each, source) for each in carriers)
            exposure = over(times(*inside), times(*sizes))
        return over(times(*own, exposure), others)

    def within(self, node: Node, source: str | None) -> Node:
        if isinstance(node := self.opened(node), Call):
            return Call(node.op, tuple(self.mixed(each, source) for each in node.arguments))
        return node

    def meet(self, prevalence: Node) -> Node:
        if prevalence in self.met:
            return self.met[prevalence]
        formulas, stratum = self.formulas, self.formulas.stratum
        met, among = (f"{word} by {stratum.name} {len(self.met)}" for word in ("met", "among"))
        if stratum.contacts is None:
            formulas.derived[met] = formulas.whole(prevalence)
        else:
            names = [Name(formulas.name(among, group)) for group in formulas.groups]
            for group, name in enumerate(names):
                formulas.derived[name.name] = formulas.value(prevalence, group)
            for group, row in enumerate(stratum.contacts):
                terms = [times(Number(c), name) for c, name in zip(row, names, strict=True) if c]
                formulas.derived[formulas.name(met, group)] = total(terms)
            formulas.powers[met] = 0.0
        return self.met.setdefault(prevalence, Name(met))

    def factors(self, node: Node) -> tuple[list[Node], list[Node]]:
        """Those above the line, and those below it."""
        opened = self.opened(node)
        if not (isinstance(opened, Call) and opened.op in ("*", "/") and self.state(node)):
            return [node], []
        (above, below), other = map(self.factors, opened.arguments)
        more_above, more_below = other if opened.op == "*" else other[::-1]
        return above + more_above, below + more_below

    def opened(self, node: Node) -> Node:
        while isinstance(node, Name) and node.name in self.model.derived:
            node = self.model.derived[node.name].tree
        return node

    def state(self, node: Node) -> set[str]:
        return self.model.names_behind(Expression(node)) & self.formulas.compartments

    def vanishes(self, node: Node) -> bool:
        return bool(Expression(node).evaluate(self.healthy) == 0)

    def counts_the_healthy(self, node: Node) -> bool:
        return bool((self.formulas.counted_by(node) or set()) - self.infected)


def _is_sum(node: Node) -> bool:
    return isinstance(node, Call) and node.op in ("+", "-", "neg")
