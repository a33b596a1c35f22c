"""What scenarios are run on: a model with its published values, or with those of a fit."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._calibration import reported_late
from .._common.errors import unknown
from .._models import POPULATION, TRANSMISSION, Model

COUNTS = ("cases", "deaths")


@dataclass(frozen=True)
class Subject:
    """A fit also has `scales` (reported counts over the model's, by day) and reporting `lags`."""

    model: Model
    scales: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    lags: Mapping[str, float] = field(default_factory=dict)
    last_date: dt.date | None = None
    location: str = ""
    converged: bool = True
    not_identified: Sequence[str] = ()
    counts_infections: bool = False

    @property
    def fitted(self) -> bool:
        return self.last_date is not None

    def source(self, name: str) -> str | None:
        """The model's own name for a target, an output or a compartment."""
        name = self.model.targets.get(name, name)
        return name if name in (*self.model.variables, *self.model.parameters) else None

    def terms(self, output: str) -> list[str]:
        """The names that an output such as "Is + Ia" adds up."""
        names = [name.strip() for name in output.split("+")]
        for name in names:
            if self.source(name) is None:
                known = dict.fromkeys([*self.model.targets, *self.model.variables])
                raise unknown("output", name, known, self.model.name)
        return names

    def is_count(self, name: str) -> bool:
        """Running totals are shown as new people a day."""
        output = self.model.outputs.get(self.source(name) or "")
        return name in COUNTS or (output is not None and output.cumulative)

    def unit(self, output: str) -> str:
        name = output.split("+")[0].strip()
        source = str(self.source(name))
        if self.is_count(name):
            return "people a day"
        if source in self.model.compartments:
            return "share" if self.model.fractions else "people"
        return (self.model.outputs.get(source) or self.model.parameters[source]).unit

    def reported(self, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """A solved quantity (sample, day) as it would be reported. The last scale is held."""
        days = np.arange(values.shape[1])
        if self.is_count(name):
            days = days - 1  # each count is of the day before
            values = np.diff(values, prepend=values[:, :1])
            values = reported_late(values, self.lags[name]) if name in self.lags else values
        scale = self.scales.get(name, np.ones(1))
        people = self.model.fractions and self.is_count(name)
        return (
            values
            * scale.take(days, mode="clip")
            * (self.model.values[POPULATION] if people else 1)
        )


def aligned(subjects: Sequence[Subject]) -> list[Subject]:
    """Every subject with cases to count and, if any has a calendar, on a calendar."""
    start = min((s.model.start for s in subjects if s.model.start), default=None)
    return [
        _with_cases(replace(s, model=replace(s.model, start=s.model.start or start)))
        for s in subjects
    ]


def _with_cases(subject: Subject) -> Subject:
    """A model that does not say what a case is counts every infection as one."""
    if subject.source("cases"):
        return subject
    record = json.loads(subject.model.to_json())
    content = record["content"]
    rates = " + ".join(f"({flow['rate']})" for flow in content["flows"] if flow.get("infection"))
    content["outputs"] = content.get("outputs", {}) | {
        "cases": {"rate": f"{TRANSMISSION} * ({rates})", "about": "infections so far"}
    }
    return replace(subject, model=Model.from_json(json.dumps(record)), counts_infections=True)
