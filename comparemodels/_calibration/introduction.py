"""The date of introduction as a parameter: one model description turned into another.

The model's clock stands still until `start`, and then runs. It speeds up over the day around
`start`, which keeps a fit smooth. That changes time and nothing else, so after that day the run
is exactly one that began at `start`.
"""

import json
from collections.abc import Mapping
from typing import Any

from .._models import TIME, Expression, Model
from .._models.expression import parse, substituted

START = "start"
_SPEED, _CLOCK, _PHASE = "has_started", "days_since_start", "start_phase"


def with_introduction(model: Model, earliest: float, latest: float) -> Model:
    """With a free parameter `start`, in days after `t` = 0. The file's `t` then counts from it."""
    record = json.loads(model.to_json())
    content = record["content"]
    own_time = {TIME: parse(_CLOCK).tree}
    # An output that adds up named flows would otherwise be slowed twice.
    names = [flow["name"] for flow in content["flows"] if "name" in flow]
    at_full_speed = {name: parse(f"{name} / max({_SPEED}, 1e-12)").tree for name in names}

    def rewritten(formula: Any, nodes: Mapping[str, Any] = own_time) -> str:
        return Expression(substituted(parse(formula).tree, nodes)).text

    for flow in content["flows"]:
        flow["rate"] = f"{_SPEED} * ({rewritten(flow['rate'])})"
    for name, output in content.get("outputs", {}).items():
        output = dict(output) if isinstance(output, dict) else {"value": output}
        if "rate" in output:
            output["rate"] = f"{_SPEED} * ({rewritten(output['rate'], own_time | at_full_speed)})"
        else:
            output["value"] = rewritten(output["value"])
        content["outputs"][name] = output
    content["derived"] = {k: rewritten(v) for k, v in content.get("derived", {}).items()} | {
        _PHASE: f"min(max(t - {START} + 0.5, 0), 1)",
        _SPEED: f"{_PHASE}^2 * (3 - 2 * {_PHASE})",
        _CLOCK: f"{_PHASE}^3 * (1 - {_PHASE} / 2) + max(t - {START} - 0.5, 0)",
    }
    content.setdefault("parameters", {})[START] = {
        "value": min(max(0.0, earliest), latest),
        "range": [earliest, latest],
        "domain": [-1e6, 1e6],
        "log": False,
        "free": True,
        "unit": "days",
        "about": "the introduction, in days after the start that was given",
    }
    return Model.from_json(json.dumps(record))
