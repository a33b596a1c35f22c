"""A model's whole description in plain types: its file's content, and what has changed since."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from .._common.documents import Document
from .building import build_model
from .counting import with_counts
from .events import event_from_record, event_to_record
from .system import System

# Format 1 has none of these. Each is left out while it is as the content has it.
_REPLACEABLE = ("title", "about", "targets", "priors")


def to_record(model: System) -> dict[str, Any]:
    written = _built(json.dumps(model.content, default=str), model.name, model.counts_infections)
    if written.equations_key != model.equations_key:
        raise ValueError(f"the equations of {model.name} are not its content's: use extended_by")
    record = {
        "name": model.name,
        "content": model.content,
        "start": model.start and model.start.isoformat(),
        "clock": model.clock,
        "values": model.values,
        "events": [event_to_record(event) for event in model.events],
    }
    record |= {
        key: getattr(model, key)
        for key in _REPLACEABLE
        if getattr(model, key) != getattr(written, key)
    }
    parameters = {}
    for name, parameter in model.parameters.items():
        before = vars(written.parameters[name]) | {"value": parameter.value}
        if changes := {key: new for key, new in vars(parameter).items() if new != before[key]}:
            parameters[name] = changes
    inputs = {name: each.to_record() for name, each in model.inputs.items() if each.days.size}
    others = {
        "parameters": parameters,
        "inputs": inputs,
        "counts_infections": model.counts_infections,
    }
    return record | {key: value for key, value in others.items() if value}


def from_record(record: Mapping[str, Any]) -> System:
    content = json.dumps(record["content"], default=str)
    model = _built(content, record["name"], record.get("counts_infections", False))
    parameters, inputs = dict(model.parameters), record.get("inputs", {})
    for name, value in record["values"].items():
        changes = record.get("parameters", {}).get(name, {})
        changes = {key: tuple(v) if isinstance(v, list) else v for key, v in changes.items()}
        parameters[name] = replace(parameters[name], value=value, **changes)
    return replace(
        model,
        name=record["name"],
        start=dt.date.fromisoformat(record["start"]) if record["start"] else None,
        clock=record["clock"],
        parameters=parameters,
        inputs={
            name: each.from_record(inputs[name]) if name in inputs else each
            for name, each in model.inputs.items()
        },
        events=tuple(map(event_from_record, record["events"])),
        **{key: record[key] for key in _REPLACEABLE if key in record},
    )


@lru_cache(maxsize=64)
def _built(content: str, name: str, counts_infections: bool) -> System:
    if counts_infections:
        return with_counts(_built(content, name, False))
    return build_model(Document(name, json.loads(content)), name)
