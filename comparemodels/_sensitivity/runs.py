"""Run a sample through a model in chunks, and keep only what the outputs need."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._common.files import PathLike
from .._execution import Failure, Task, stream_tasks
from .._models import Model, reproduction_number
from .._solver import LANES, solve, warm_up
from .design import Design
from .methods import Method
from .outputs import R0, Output, find_peaks
from .subject import Subject

CHUNK_VALUES = 1_100_000  # daily values held by each worker
MOST_IN_CHUNK = 2048
CHUNKS_A_TASK = 4
RTOL = 1e-6  # far below any index's sampling error
# A difference over a step of 1e-4 magnifies the solver's error ten thousand times.
LOCAL_RTOL = 1e-10
# Below this share of the smallest starting value, a compartment holds only the solver's error.
EMPTY = 1e-9
BY_R0, BY_GROWTH = "R0 at most 1", "the number infected never doubled"


@dataclass(frozen=True)
class Runs:
    """The first axis of each array is the run. A failed run leaves NaN."""

    scalars: np.ndarray  # [run, output]
    series: np.ndarray  # [run, output, day]
    peak_at_end: np.ndarray  # [run, output]
    epidemic: np.ndarray  # 1, 0, or NaN if unknown

    @classmethod
    def empty(cls, count: int, design: Design) -> "Runs":
        return cls(
            np.empty((count, len(design.scalars))),
            np.empty((count, len(design.series), len(design.series_days))),
            np.zeros((count, len(design.scalars)), dtype=bool),
            np.full(count, np.nan, dtype=np.float32),
        )

    def put(self, first: int, part: "Runs") -> None:
        for name, values in vars(part).items():
            getattr(self, name)[first : first + len(values)] = values

    @property
    def failed(self) -> np.ndarray:
        """A day on which a series has no value in any run, such as 0/0 on day 0, fails none."""
        has_value = np.isfinite(self.series)
        days = has_value.any(axis=0)
        days |= ~days.any(axis=1, keepdims=True)
        return ~np.isfinite(self.scalars).all(axis=1) | (days & ~has_value).any(axis=(1, 2))

    @property
    def share_without_epidemic(self) -> float:
        known = np.isfinite(self.epidemic).sum()
        return float((self.epidemic == 0).sum() / known) if known else np.nan


def epidemic_rule(design: Design, model: Model) -> str:
    """R0 decides, unless events or seasons can overturn it during the run."""
    changing = bool(model.events) or model.depends_on_time
    return BY_GROWTH if changing and any(output.name for output in design.outputs) else BY_R0


def run_sample(
    design: Design,
    subject: Subject,
    method: Method,
    samples: np.ndarray,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
) -> Runs:
    """Chunks start on multiples of LANES, so the numbers are the same wherever they run."""
    label = f"{method.title} of {subject.name}"
    step = _chunk_size(design, subject.model) * CHUNKS_A_TASK
    rtol = LOCAL_RTOL if method.local else RTOL
    runs = Runs.empty(len(samples), design)
    tasks = [
        Task(_run_part, (design, subject, samples[first : first + step], rtol), label)
        for first in range(0, len(samples), step)
    ]

    def receive(position: int, part: Runs | Failure) -> None:
        if isinstance(part, Failure):
            raise InputError(f"{label} could not be run. {part.reason}")
        runs.put(position * step, part)

    if scheduler is None and _recorded(design, subject.model):
        warm_up([subject.model])
    stream_tasks(
        tasks, receive, workers=workers, scheduler=scheduler, out=out, label=label, threads=True
    )
    return runs


def _run_part(design: Design, subject: Subject, samples: np.ndarray, rtol: float) -> Runs:
    runs, chunk = Runs.empty(len(samples), design), _chunk_size(design, subject.model)
    with np.errstate(all="ignore"):  # what is not finite is counted as a failed run
        for first in range(0, len(samples), chunk):
            runs.put(first, _run_chunk(design, subject, samples[first : first + chunk], rtol))
    return runs


def _recorded(design: Design, model: Model) -> list[str]:
    names = [output.variable(model) for output in design.outputs if output.name]
    by_growth = epidemic_rule(design, model) == BY_GROWTH
    return list(dict.fromkeys([*names, *(model.infected if by_growth else ())]))


def _chunk_size(design: Design, model: Model) -> int:
    values_a_run = max(len(_recorded(design, model)) * (design.days + 1), 1)
    return LANES * max(min(CHUNK_VALUES // values_a_run, MOST_IN_CHUNK) // LANES, 1)


def _run_chunk(design: Design, subject: Subject, samples: np.ndarray, rtol: float) -> Runs:
    model, values = subject.model, subject.factors.by_name(samples)
    runs = Runs.empty(len(samples), design)
    daily: dict[str, np.ndarray] = {}
    if record := _recorded(design, model):
        daily = solve(model, design.days, values, record=record, rtol=rtol).values
    r0 = reproduction_number(model, values)
    growth = r0 - 1
    if epidemic_rule(design, model) == BY_GROWTH:
        infected = np.sum([daily[name] for name in model.infected], axis=0)
        growth = infected.max(axis=1) - 2 * infected[:, 0]
    runs.epidemic[:] = np.where(np.isnan(growth), np.nan, growth > 0)

    for column, output in enumerate(design.scalars):
        if output.statistic == R0:
            runs.scalars[:, column] = r0
        elif output.is_peak:
            curve, total = daily[output.variable(model)], output.is_running_total(model)
            peaks = find_peaks(np.diff(curve) if total else curve, first_day=int(total))
            runs.scalars[:, column] = peaks.height if output.statistic == "peak" else peaks.day
            runs.peak_at_end[:, column] = peaks.at_end
        else:
            runs.scalars[:, column] = _on_days(model, output, daily, design.days)
    for column, output in enumerate(design.series):
        runs.series[:, column] = _on_days(model, output, daily, design.series_days)
    return runs


def _on_days(model: Model, output: Output, daily: dict[str, np.ndarray], days: Any) -> np.ndarray:
    name = output.variable(model)
    values = daily[name][:, days]
    if name not in model.compartments:
        return values
    smallest = min([1.0, *(start for start in model.initial_state({}).values() if start > 0)])
    return np.where(values < EMPTY * smallest, 0.0, values)
