"""Chains of stages: a stay of the same mean length, but Erlang instead of exponential."""

from dataclasses import replace

from .._common.documents import Document
from .expression import Call, Expression, Name, Number, total
from .schema import ModelSchema
from .system import Flow, Output, System


def stage_names(compartment: str, count: int) -> list[str]:
    return [f"{compartment}_{number}" for number in range(1, count + 1)] if count > 1 else []


def split_into_stages(model: System, file: ModelSchema, document: Document) -> System:
    """Each staged compartment becomes its stages, and its name stands for their sum."""
    stages = {name: stage_names(name, count) for name, count in file.stages.items() if count > 1}
    if not stages:
        return model

    flows: list[Flow] = []
    for index, (flow, entry) in enumerate(zip(model.flows, file.flows, strict=True)):
        if flow.target in stages:
            flow = replace(flow, target=stages[flow.target][0])
        if flow.source not in stages:
            flows.append(flow)
        elif flow.source in flow.rate.names:
            every_stage = entry.every_stage or flow.infection
            flows += _flows_out(flow, flow.source, stages[flow.source], every_stage)
        else:
            raise document.error(
                ["flows", index, "rate"],
                f"'{flow.source}' has stages, so a rate out of it must name it.",
                f"Write the rate per person, times {flow.source}.",
            )

    def expanded(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(stage for name in names for stage in stages.get(name, [name]))

    def in_first_stage(state: dict[str, Expression]) -> dict[str, Expression]:
        for name, (first, *later) in stages.items():
            state = {
                first if key == name else key: value.renamed(name, first)
                for key, value in state.items()
            } | (dict.fromkeys(later, Expression(Number(0.0))) if state else {})
        return state

    sums = {name: Expression(total([*map(Name, parts)])) for name, parts in stages.items()}
    return replace(
        model,
        compartments=expanded(model.compartments),
        infected=expanded(model.infected),
        people=expanded(model.people),
        derived={**sums, **model.derived},
        initial=in_first_stage(dict(model.initial)),
        disease_free=in_first_stage(dict(model.disease_free)),
        flows=tuple(flows),
        outputs={name: Output(Expression(Name(name)), False) for name in stages}
        | {**model.outputs},
    )


def _flows_out(flow: Flow, compartment: str, stages: list[str], every_stage: bool) -> list[Flow]:
    rates = [flow.rate.renamed(compartment, stage) for stage in stages]
    if every_stage:
        return [replace(flow, source=s, rate=rate) for s, rate in zip(stages, rates, strict=True)]
    faster = [Expression(Call("*", (Number(float(len(stages))), rate.tree))) for rate in rates]
    onward = [Flow(*ends) for ends in zip(stages, stages[1:], faster, strict=False)]
    return [*onward, replace(flow, source=stages[-1], rate=faster[-1])]
