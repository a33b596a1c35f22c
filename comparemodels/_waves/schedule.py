"""A plan as a model file, which `simulate` runs and a user can edit."""

import datetime as dt
import json
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .._common.files import shipped_names
from .._models import SEED, Model, extended, load_model
from .plan import DAY, EXTENT, LEVEL, Kind, Plan
from .subject import transmission_rate

PREDICTED = "predicted"

_GUIDE = """\
# Run this file with `comparemodels simulate FILE`. The column `predicted` is the fitted curve.
#   ramp: the rate moves to (1 - c) times its value over `days` days; c must be below 1
#   jump: every compartment returns to its value on an earlier date
#   hold: an exponential phase, with the susceptibles held until the next jump
"""


@dataclass(frozen=True)
class Frame:
    """What a schedule holds that is not fitted."""

    model: Model
    title: str
    about: str
    start: dt.date
    days: int
    population: float
    formula: str
    unit: str

    def text(
        self,
        parameters: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | None = None,
        events: Iterable[Mapping[str, Any]] = (),
    ) -> str:
        top = {
            "extends": self.model.name,
            "title": self.title,
            "about": self.about,
            "start": self.start,
            "days": self.days,
            "population": self.population,
        }
        # An empty list is needed, or the file would inherit the published events.
        tables = [f"[[events]]\n{_lines(event)}" for event in events]
        head = "\n".join(
            [
                _lines(top if tables else top | {"events": []}),
                f"[parameters]\n{_lines({**_changed_values(self.model), **(parameters or {})})}",
                f"[initial]\n{_lines(initial or {})}",
                f"[outputs]\n{_lines({PREDICTED: {'value': self.formula, 'unit': self.unit}})}",
            ]
        )
        if not _is_shipped(self.model):
            # A user's file may be elsewhere when the schedule runs, so all of it is written out.
            content = extended(self.model, tomllib.loads(head))
            unwanted = [key for key, value in content.items() if value == {}]
            unwanted += ["events"] if tables else []
            head = tomli_w.dumps({key: content[key] for key in content if key not in unwanted})
        return "\n".join([_GUIDE + head, *tables])

    def schedule(self, model: Model, plan: Plan, held: Mapping[str, float]) -> str:
        rate = transmission_rate(model)
        state = model.initial_state({SEED: np.exp(plan.rows[0, EXTENT])})
        # A file names a chain of stages by its compartment, and starts everyone in the first.
        staged = {f"{name}_1": name for name in model.content.get("stages", {})}
        return self.text(
            {rate: np.exp(plan.rows[0, LEVEL])},
            {staged.get(name, name): state[name] for name in model.infected if state[name] > 0},
            [self._event(plan, row, rate, held) for row in range(1, len(plan.kinds))],
        )

    def _event(self, plan: Plan, row: int, rate: str, held: Mapping[str, float]) -> dict[str, Any]:
        level, extent = plan.rows[row, LEVEL], int(plan.rows[row, EXTENT])
        date = {"date": self.start + dt.timedelta(plan.rows[row, DAY])}
        if plan.kinds[row] is Kind.RAMP:
            cut = -np.expm1(level - plan.rows[row - 1, LEVEL])
            return date | {"ramp": {rate: cut}, "days": extent}
        if plan.kinds[row] is Kind.JUMP:
            return date | {"jump": self.start + dt.timedelta(extent), "set": {rate: np.exp(level)}}
        return date | {"hold": held, "set": {rate: np.exp(level)}}


def model_in(schedule: str) -> Model:
    """Through a file, so that the curve reported is the one that the user's copy gives."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "schedule.toml"
        path.write_text(schedule, encoding="utf-8")
        return load_model(path)


def _is_shipped(model: Model) -> bool:
    if model.name not in shipped_names("models"):
        return False
    # As text, since a model that has been saved holds its dates as text.
    ours, theirs = (json.dumps(m.content, default=str) for m in (load_model(model.name), model))
    return ours == theirs


def _changed_values(model: Model) -> dict[str, float]:
    """Those that differ from the ones in the model's file."""
    written = model.content.get("parameters", {})
    return {
        name: model.values[name]
        for name, entry in written.items()
        if model.values[name] != (entry["value"] if isinstance(entry, dict) else entry)
    }


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(
        f"{key if key.isascii() else _toml(key)} = {_toml(value)}\n" for key, value in table.items()
    )


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value).split(chr(10))[:-1])} }}"
    if isinstance(value, str):
        return json.dumps("".join(filter(str.isprintable, value)), ensure_ascii=False)
    # Twelve digits, since a trough's error grows with the wave that follows it.
    return f"{value:.12g}" if isinstance(value, float) else str(value)
