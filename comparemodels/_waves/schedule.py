"""A plan as a model file, which `simulate` runs and a user can edit."""

import datetime as dt
import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._common.errors import InputError, unknown
from .._models import POPULATION, SEED, Model, load_model
from .plan import DAY, EXTENT, LEVEL, Kind, Plan

PREDICTED = "predicted"

_GUIDE = """\
# Run this file with `comparemodels simulate FILE`. The column `predicted` is the fitted curve.
#   ramp: the rate moves to (1 - c) times its value over `days` days; c must be below 1
#   jump: every compartment returns to its value on an earlier date
#   hold: an exponential phase, with the susceptibles held until the next jump
"""


def transmission_rate(model: Model) -> str:
    """The parameter that the events act on."""
    rates = [name for name, each in model.parameters.items() if each.role == "transmission"]
    if any(flow.delay for flow in model.flows):
        raise InputError(f"{model.name} has a delay, so it cannot jump to an earlier day.")
    if len(rates) != 1 or model.values[rates[0]] <= 0:
        raise InputError(f"{model.name}: waves needs exactly one transmission rate, above 0.")
    return rates[0]


def predicted_formula(model: Model, target: str, is_rate: bool) -> str:
    """The target's value on a day: a share, a number of people, or people a day."""
    name = model.targets.get(target, target)
    if name not in model.variables:
        raise unknown("target", target, [*model.targets, *model.outputs], model.name)
    formula = model.outputs[name].expression.text if name in model.outputs else name
    return f"{POPULATION} * ({formula})" if model.fractions and not is_rate else formula


@dataclass(frozen=True)
class Frame:
    """What a schedule holds that is not fitted. `extends` is the name of a shipped model."""

    extends: str
    title: str
    about: str
    start: dt.date
    days: int
    population: float
    parameters: Mapping[str, float]
    formula: str
    unit: str

    def text(
        self,
        parameters: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | None = None,
        events: Iterable[Mapping[str, Any]] = (),
    ) -> str:
        top = {
            "extends": self.extends,
            "title": self.title,
            "about": self.about,
            "start": self.start,
            "days": self.days,
            "population": self.population,
        }
        # An empty list is needed, or the file would inherit the published events.
        tables = [f"[[events]]\n{_lines(event)}" for event in events]
        return "\n".join(
            [
                _GUIDE + _lines(top if tables else top | {"events": []}),
                f"[parameters]\n{_lines({**self.parameters, **(parameters or {})})}",
                f"[initial]\n{_lines(initial or {})}",
                f"[outputs]\n{_lines({PREDICTED: {'value': self.formula, 'unit': self.unit}})}",
                *tables,
            ]
        )

    def schedule(self, model: Model, plan: Plan, held: Mapping[str, float]) -> str:
        rate = transmission_rate(model)
        state = model.initial_state({SEED: np.exp(plan.rows[0, EXTENT])})
        return self.text(
            {rate: np.exp(plan.rows[0, LEVEL])},
            {name: state[name] for name in model.infected if state[name] > 0},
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


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value).split(chr(10))[:-1])} }}"
    if isinstance(value, str):
        return json.dumps("".join(filter(str.isprintable, value)), ensure_ascii=False)
    # Twelve digits, since a trough's error grows with the wave that follows it.
    return f"{value:.12g}" if isinstance(value, float) else str(value)
