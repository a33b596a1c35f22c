"""Those inside each group's delayed flows. The solver itself counts them only for all groups.

Each group gets a compartment for everyone in it, in transit or not. Unlike the number in transit,
that is never near 0, where rounding would take it below.
"""

from collections import defaultdict
from dataclasses import replace

from ..expression import ZERO, Expression, Name, Node, minus, substituted, times, total
from ..system import EVERYONE, GROUP_IN_TRANSIT, IN_TRANSIT, TIME, Flow, System


def with_everyone(model: System) -> System:
    """Before the model is split."""

    def renamed(expression: Expression) -> Expression:
        return expression.renamed(IN_TRANSIT, GROUP_IN_TRANSIT)

    present = total([Name(name) for name in model.compartments])
    settled = dict(model.disease_free)
    if settled:
        settled[EVERYONE] = Expression(total([each.tree for each in settled.values()]))
    return replace(
        model,
        compartments=(*model.compartments, EVERYONE),
        derived={GROUP_IN_TRANSIT: Expression(minus(Name(EVERYONE), present))}
        | {name: renamed(each) for name, each in model.derived.items()},
        initial={**model.initial, EVERYONE: Expression(present)},
        disease_free=settled,
        flows=tuple(replace(flow, rate=renamed(flow.rate)) for flow in model.flows),
        outputs={n: replace(o, expression=renamed(o.expression)) for n, o in model.outputs.items()},
    )


def with_everyone_followed(model: System) -> System:
    """After it is split: who enters and leaves each group, and who is in transit on day 0."""
    kept = [index for index, stratum in enumerate(model.strata) if not stratum.strains]
    cell = {name: tuple(groups[index] for index in kept) for name, groups in model.groups.items()}
    counts = {cell[name]: name for name in model.compartments if name.startswith(EVERYONE)}
    everyone = {None: None} | {name: counts[cell[name]] for name in model.compartments}
    at_first: dict[str, Node] = {TIME: ZERO}
    for name, expression in model.derived.items():
        nobody = name.startswith(GROUP_IN_TRANSIT)
        at_first[name] = ZERO if nobody else substituted(expression.tree, at_first)

    gains, losses, delayed = defaultdict(list), defaultdict(list), []
    starts: dict[str | None, list[Node]] = defaultdict(list)
    for name in model.compartments:
        if everyone[name] != name:
            starts[everyone[name]].append(Name(name))
    for flow in model.flows:
        source, target = everyone[flow.source], everyone[flow.target]
        if source != target and flow.delay:
            delayed.append(Flow(None, target, Expression(flow.actual_rate), flow.delay))
        elif source != target:
            losses[source].append(flow.actual_rate)
            gains[target].append(flow.actual_rate)
        elif flow.delay:
            starts[source].append(times(substituted(flow.actual_rate, at_first), flow.delay.tree))
    names = list(counts.values())
    changes = [Flow(None, n, Expression(minus(total(gains[n]), total(losses[n])))) for n in names]
    initial = {name: each for name, each in model.initial.items() if name not in names}
    return replace(
        model,
        initial=initial | {name: Expression(total(starts[name])) for name in names},
        flows=(*model.flows, *changes, *delayed),
    )
