"""An epidemic model written for one population, made to follow `population`.

Every count is multiplied by the ratio of the two sizes, and each formula is put right for that by
dimensional analysis. Shares, R0 and all that is per person then stay as in the file.
"""

from ..expression import COMPARISONS, ZERO, Call, Name, Node, Number
from ..system import POPULATION, System
from .algebra import behind, call, in_order, literal, names, number, product
from .draft import Draft

_ALIKE = ("+", "-", "neg", "abs", "min", "max", "mod", *COMPARISONS)
_FEWEST_PEOPLE = 50  # below this, a parameter may equal the total by chance


def follow_population(draft: Draft, model: System) -> None:
    start = model.initial_state({})
    people = float(sum(start[name] for name in model.people))
    if abs(people - 1) < 0.05:
        draft.keys["fractions"] = True
        draft.notes.append("The compartments add up to 1, so they are taken for shares.")
    elif people > 0:
        people = float(f"{people:.12g}")
        _Sizer(draft, model, people).resize()
        draft.keys[POPULATION] = people
        draft.notes.append(
            f"The file has {people:,.10g} people. With another `population`, as in a fit, every "
            "count is scaled to match."
        )


class _Sizer:
    """A formula's degree is the power of `size` by which it grows."""

    def __init__(self, draft: Draft, model: System, people: float) -> None:
        self.draft, self.people = draft, people
        self.size = Name(draft.names.fresh("size"))
        counted = {
            end for f in draft.flows if f.source and f.target for end in (f.source, f.target)
        }
        counted |= draft.species.intersection(draft.initial) | set(model.people)
        counted |= {
            flow.target
            for flow in draft.flows
            if flow.target and not flow.source and behind(names(flow.rate), draft.derived) & counted
        }
        self.degrees = {name: 1 for name in counted if name}
        self.degrees |= {
            flow.name: 1
            for flow in draft.flows
            if flow.name and counted & {flow.source, flow.target}
        }
        changed = {name for assignments in draft.events.values() for name in assignments}
        # Constants that hold about the whole population are head counts too.
        self.totals = {
            name
            for name, value in model.scope({}).items()
            if people >= _FEWEST_PEOPLE and 0.8 < value / people < 1.25 and name not in changed
            if name in draft.parameters or name in draft.derived
        }

    def resize(self) -> None:
        draft = self.draft
        for name, node in in_order(draft.derived).items():
            if name in draft.species:
                draft.derived[name], self.degrees[name] = self.of_degree(node, 1), 1
            else:
                draft.derived[name], self.degrees[name] = self.sized(node)
            if self.degrees[name]:
                self.totals.discard(name)
        for table in (draft.initial, *draft.events.values()):
            for name, node in table.items():
                table[name] = self.of_degree(node, self.degrees.get(name, 0))
        for flow in draft.flows:
            flow.rate = self.of_degree(
                flow.rate, self.degrees.get(flow.source or flow.target or "", 0)
            )
        for name, output in draft.outputs.items():
            node, degree = self.sized(output.formula)
            counts = name in draft.species or (output.cumulative and degree > 0)
            output.formula = self.raised(node, (1 if counts or degree == 1 else 0) - degree)
        ratio = call("/", Name(POPULATION), number(self.people))
        draft.derived = {self.size.name: ratio, **draft.derived}
        draft.comments[self.size.name] = "1 in the file's own population"

    def of_degree(self, node: Node, wanted: int) -> Node:
        node, degree = self.sized(node)
        return self.raised(node, wanted - degree)

    def raised(self, node: Node, by: int) -> Node:
        if node == ZERO or not by:
            return node
        factor = self.size if abs(by) == 1 else call("^", self.size, number(abs(by)))
        return product([node, factor]) if by > 0 else product([node], [factor])

    def sized(self, node: Node) -> tuple[Node, int]:
        if isinstance(node, Name):
            if node.name in self.totals:
                return call("*", node, self.size), 1
            return node, self.degrees.get(node.name, 0)
        if isinstance(node, Number):
            return node, 0
        arguments, degrees = zip(*map(self.sized, node.arguments), strict=True)
        wanted, degree = [0] * len(degrees), 0
        if node.op in ("*", "/"):
            wanted, degree = list(degrees), degrees[0] + degrees[1] * (1 if node.op == "*" else -1)
        elif node.op == "^" and (power := literal(arguments[1])) in (2, 3):
            wanted, degree = [degrees[0], 0], degrees[0] * int(power or 0)
        elif node.op in _ALIKE:
            common = 0 if literal(arguments[0]) == 1 else max(degrees)
            wanted, degree = [common] * len(degrees), 0 if node.op in COMPARISONS else common
        elif node.op == "if":
            degree = max(degrees[1:])
            wanted = [degrees[0], degree, degree]
        fixed = zip(arguments, wanted, degrees, strict=True)
        return Call(node.op, tuple(self.raised(each, to - was) for each, to, was in fixed)), degree
