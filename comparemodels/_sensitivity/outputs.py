"""What a study measures in each run: R0, or a peak, its day, a final value or a whole series."""

from dataclasses import dataclass

import numpy as np

from .._common.errors import InputError, suggest, unknown
from .._models import INFECTIONS, Model

R0 = "R0"
STATISTICS = ("peak", "peak_day", "final", "series", "averted", "averted_percent")
ALL_INFECTIONS = "infections"  # in any model with an infection flow
# Values this close to the peak equal it, as far as the solver can tell.
AS_HIGH = 1e-5


@dataclass(frozen=True)
class Output:
    statistic: str
    name: str = ""

    @classmethod
    def parse(cls, text: str, model: Model) -> "Output":
        statistic, colon, name = (part.strip() for part in str(text).partition(":"))
        names = list(dict.fromkeys([*model.variables, *model.targets]))
        names += [ALL_INFECTIONS] * bool(model.infected and ALL_INFECTIONS not in names)
        if statistic == R0 and not colon:
            if not model.infected:
                raise InputError(f"{model.name} has no infection flow, and so no R0.")
            return cls(R0)
        if statistic not in STATISTICS or not name:
            example = statistic if statistic in names else name if name in names else names[0]
            forms = [R0, *(f"{each}:{example}" for each in STATISTICS)]
            hint = f"Choose from: {', '.join(forms)}."
            if statistic not in names:
                hint = suggest(str(text), forms)
            raise InputError(f"Unknown output '{text}'. {hint}")
        if name not in names:
            raise unknown("compartment or output", name, names, f"{text} in {model.name}")
        output = cls(statistic, name)
        if output.is_averted and not output.only_rises(model):
            raise InputError(f"{text}: in {model.name}, {name} is not a running total.")
        return output

    @property
    def label(self) -> str:
        return f"{self.statistic}:{self.name}" if self.name else self.statistic

    @property
    def is_peak(self) -> bool:
        return self.statistic in ("peak", "peak_day")

    @property
    def is_averted(self) -> bool:
        return self.statistic.startswith("averted")

    def variable(self, model: Model) -> str:
        """A target, such as `cases`, stands for what each model reports as that."""
        return (
            self.name if self.name in model.variables else model.targets.get(self.name, INFECTIONS)
        )

    def unit(self, model: Model) -> str:
        if (
            fixed := {R0: "", "peak_day": "days", "averted_percent": "%"}.get(self.statistic)
        ) is not None:
            return fixed
        unit = "share of people" if model.fractions else "people"
        variable = self.variable(model)
        if (own := model.outputs.get(variable)) and not _compartments(model, variable):
            unit = own.unit or (unit if own.cumulative else "")
        return f"{unit} a day" if self.is_peak and self.is_running_total(model) else unit

    def is_running_total(self, model: Model) -> bool:
        """If so, its peak is that of its daily increase."""
        return self.only_rises(model) and not _compartments(model, self.name)

    def only_rises(self, model: Model) -> bool:
        variable = self.variable(model)
        if inside := _compartments(model, variable):
            return all(flow.target in inside for flow in model.flows if flow.source in inside)
        return variable == INFECTIONS or model.outputs[variable].cumulative


def _compartments(model: Model, name: str) -> set[str]:
    """The compartment of that name, or that of each group."""
    return {*model.members.get(name, [name])} & {*model.compartments}


def default_outputs(models: list[Model], drawn: bool, with_cut: bool) -> list[str]:
    """R0, peak cases and total deaths, or the nearest that all these models have.

    On draws, R0 is an input and infections take its place. With a cut, what it averts.
    """
    first, wanted = models[0], ["final:infections" if drawn else R0, "peak:cases", "final:deaths"]
    if with_cut:
        return [
            "averted:infections",
            *["averted:deaths"] * all(_has(m, "averted:deaths") for m in models),
        ]
    if len(models) == 1 and not _has(first, wanted[1]):
        last = (first.plain or first).infected[-1:] or (
            *first.targets,
            *first.outputs,
            first.compartments[-1],
        )
        wanted[1] = f"peak:{last[0]}"
    return [text for text in wanted if all(_has(model, text) for model in models)]


def _has(model: Model, text: str) -> bool:
    try:
        Output.parse(text, model)
    except InputError:
        return False
    return True


@dataclass(frozen=True)
class Peaks:
    height: np.ndarray
    day: np.ndarray
    at_end: np.ndarray


def find_peaks(daily: np.ndarray, first_day: int) -> Peaks:
    """The peak of each row of daily values. NaN anywhere in a row makes it NaN."""
    rows, last = np.arange(len(daily)), daily.shape[1] - 1
    top = daily.argmax(axis=1)
    height = daily[rows, top]
    # A parabola through three days gives a peak day that moves smoothly, and so has a slope.
    before, after = daily[rows, np.maximum(top - 1, 0)], daily[rows, np.minimum(top + 1, last)]
    bend = before - 2 * height + after
    inside = (top > 0) & (top < last) & (bend < 0)
    day = top + np.divide(before - after, 2 * bend, out=np.zeros(len(daily)), where=inside)
    # On a plateau the highest day is the solver's noise, so a plateau at either end is that end.
    high = height - AS_HIGH * np.abs(height)
    at_start = daily[:, 0] >= high
    at_end = (daily[:, -1] >= high) & ~at_start
    day = np.select([np.isnan(height), at_start, at_end], [np.nan, 0, last], day)
    return Peaks(height, first_day + day, at_end)
