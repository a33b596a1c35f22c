"""Run a sample through a model in chunks, and keep only what the outputs need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._common.files import PathLike
from .._execution import Failure, Task, stream_tasks
from .._models import (
    INFECTIONS,
    Event,
    Model,
    counting_infections,
    reproduction_number,
)
from .._scenarios import laid_over, percent_of
from .._solver import LANES, solve, warm_up
from .design import Design
from .experiment import Experiment
from .methods import Method
from .outputs import R0, Output, find_peaks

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
    changing = model.infected and (model.events or model.inputs or model.depends_on_time)
    return BY_GROWTH if changing and any(output.name for output in design.outputs) else BY_R0


def run_sample(
    design: Design,
    experiment: Experiment,
    method: Method,
    samples: np.ndarray,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
) -> Runs:
    """Chunks start on multiples of LANES, so the numbers are the same wherever they run."""
    label = f"{method.title} of {experiment.name}"
    step = _chunk_size(design, experiment.model) * CHUNKS_A_TASK
    rtol = LOCAL_RTOL if method.local else RTOL
    runs = Runs.empty(len(samples), design)
    bare = replace(design, experiments=())  # a task needs only its own
    tasks = [
        Task(_run_part, (bare, experiment.part(rows), samples[rows], rtol), label)
        for rows in _slices(len(samples), step)
    ]

    def receive(position: int, part: Runs | Failure) -> None:
        if isinstance(part, Failure):
            raise InputError(f"{label} could not be run. {part.reason}")
        runs.put(position * step, part)

    if scheduler is None and _recorded(design, experiment.model):
        warm_up([_solved(design, experiment.model)])
    stream_tasks(
        tasks, receive, workers=workers, scheduler=scheduler, out=out, label=label, threads=True
    )
    return runs


def _run_part(design: Design, experiment: Experiment, samples: np.ndarray, rtol: float) -> Runs:
    runs, chunk = Runs.empty(len(samples), design), _chunk_size(design, experiment.model)
    with np.errstate(all="ignore"):  # what is not finite is counted as a failed run
        for rows in _slices(len(samples), chunk):
            runs.put(rows.start, _run_chunk(design, experiment.part(rows), samples[rows], rtol))
    return runs


def _slices(count: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, count, size)]


def _solved(design: Design, model: Model) -> Model:
    return counting_infections(model) if INFECTIONS in _recorded(design, model) else model


def _recorded(design: Design, model: Model) -> list[str]:
    names = [output.variable(model) for output in design.outputs if output.name]
    by_growth = epidemic_rule(design, model) == BY_GROWTH
    return list(dict.fromkeys([*names, *(model.infected if by_growth else ())]))


def _chunk_size(design: Design, model: Model) -> int:
    values_a_run = max(len(_recorded(design, model)) * (design.days + 1), 1)
    return LANES * max(min(CHUNK_VALUES // values_a_run, MOST_IN_CHUNK) // LANES, 1)


def _run_chunk(design: Design, experiment: Experiment, samples: np.ndarray, rtol: float) -> Runs:
    model, draws = experiment.model, experiment.fit.draws
    values = draws.parameters if draws else experiment.factors.by_name(samples)
    events = draws.events if draws else model.events
    runs = Runs.empty(len(samples), design)
    record = _recorded(design, model)

    def run(events: Sequence[Event]) -> dict[str, np.ndarray]:
        solved = _solved(design, model)
        return solve(solved, design.days, values, record=record, events=events, rtol=rtol).values

    daily = run(events) if record else {}
    with_cut = run(laid_over(events, experiment.cut.events, model.inputs)) if experiment.cut else {}
    at_first = {}
    if draws and (moving := model.moving(events)):
        # A draw's transmission on day 0 is partly in its first knot.
        at_first = solve(model, 0, values, record=moving, events=events).values
    r0 = reproduction_number(model, {**values, **{n: v[:, 0] for n, v in at_first.items()}})
    growth = r0 - 1
    if epidemic_rule(design, model) == BY_GROWTH:
        infected = np.sum([daily[name] for name in model.infected], axis=0)
        growth = infected.max(axis=1) - 2 * infected[:, 0]
    runs.epidemic[:] = np.where(np.isnan(growth), np.nan, growth > 0)

    for column, output in enumerate(design.scalars):
        if output.statistic == R0:
            runs.scalars[:, column] = r0
        elif output.is_averted and experiment.cut:
            without = daily[output.variable(model)]
            averted = without[:, -1] - with_cut[output.variable(model)][:, -1]
            later = without[:, -1] - without[:, int(experiment.cut.day)]
            in_percent = output.statistic == "averted_percent"
            runs.scalars[:, column] = (
                percent_of(averted, later, without[:, -1]) if in_percent else averted
            )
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
