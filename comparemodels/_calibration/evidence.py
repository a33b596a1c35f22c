"""What is known of one place, and a model set against it: its streams, on its own days."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError
from .._common.priors import parse_prior
from .._data import Record, Timeline
from .._models import POPULATION, Model, with_input_values
from .introduction import START, with_introduction
from .likelihoods import LIKELIHOODS, Normal, Observed
from .protocol import placed
from .settings import FitSettings
from .stream import Stream
from .surveys import Survey, days_of, survey_stream

Array = NDArray[np.float64]

# Where time is a plain number, any date serves to count from. It never reaches a result.
_ANY_DATE = dt.date(2000, 1, 1)
_EARLIEST_INTRODUCTION = -120.0


@dataclass(frozen=True, eq=False)
class Evidence:
    timeline: Timeline
    population: float | None  # None leaves each model its own
    surveys: Sequence[Survey] = ()
    location: str = ""
    label: str = "The data"  # for messages
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # as a Series has them

    def when(self, row: int) -> str:
        label = self.timeline.labels[row]
        return str(label) if self.timeline.origin else f"time {label:g}"

    @property
    def survey_days(self) -> list[tuple[float, float]]:
        return [days_of(each, self.timeline) for each in self.surveys]


@dataclass(frozen=True, eq=False)
class Placement:
    """A model on the data's calendar."""

    model: Model
    origin_day: float  # the model's day at the timeline's time 0
    # Before any date of introduction was added, and the day of `model` on which that one began.
    unshifted: Model
    start_day: float = 0.0

    @classmethod
    def of(cls, given: Model, evidence: Evidence, settings: FitSettings) -> "Placement":
        timeline = evidence.timeline
        origin = timeline.origin or given.start or _ANY_DATE
        first = origin + dt.timedelta(math.floor(max(timeline.opens[0], 0)))
        last = origin + dt.timedelta(math.ceil(timeline.closes[-1]) - 1)
        model = given if given.start else given.starting_on(first if timeline.origin else origin)
        people = evidence.population or given.values[POPULATION]
        model = with_input_values(model, evidence.inputs)
        if not settings.as_written or START in settings.free:  # these run from before the data
            model = model.inputs_reaching_back((first - (model.start or first)).days + 6)
        model = unshifted = placed(model, people, first, last, settings)
        begin, earlier = model.start or first, 0
        if START in settings.free and START not in model.parameters:
            earliest, latest = _introductions(model, timeline, (origin - begin).days, settings)
            earlier = max(math.ceil(model.clock - earliest) + 1, 0)
            model = with_introduction(model, earliest, latest)
            model = model.starting_on(begin - dt.timedelta(earlier))
        if timeline.origin is None and given.start is None:
            model = replace(model, start=None)
        return cls(model, (origin - begin).days + earlier, unshifted, earlier)


def _introductions(
    model: Model, timeline: Timeline, origin_day: int, settings: FitSettings
) -> tuple[float, float]:
    """From some months before the given start, or as a prior allows, to the first report."""
    any_seen = np.any([record.values > 0 for record in timeline.records.values()], axis=0)
    latest = float(model.clock + origin_day + timeline.closes[any_seen.argmax()])
    prior = parse_prior(settings.priors.get(START, "none"))
    earliest = min(latest, 0) + _EARLIEST_INTRODUCTION
    if prior.family != "none":
        earliest = max(float(prior.quantile(1e-6)), latest - 3650)
    return min(earliest, latest - 1), latest


def streams_of(place: Placement, evidence: Evidence, settings: FitSettings) -> list[Stream]:
    """The targets, and then the surveys if there are any."""
    names = [name for name in evidence.timeline.records if name not in settings.trials.values()]
    streams = [_target(name, place, evidence, settings) for name in names]
    if evidence.surveys:
        spans = np.array(evidence.survey_days) + place.origin_day
        # Under `shared`, the days before the data only let the compartments fill.
        before = max(evidence.timeline.opens[0] + place.origin_day, 0)
        lead_in = min(before, settings.lead_days) * (settings.protocol == "shared")
        streams.append(survey_stream(place.model, evidence.surveys, spans.tolist(), lead_in))
    return streams


def _target(name: str, place: Placement, evidence: Evidence, settings: FitSettings) -> Stream:
    timeline, model = evidence.timeline, place.model
    record = timeline.records[name]
    adds_up = settings.fit_totals and record.kind in ("count", "total")
    if record.kind == "total" and not settings.as_written:
        record = _as_increments(record)  # a reporting fraction that drifts applies to those
    record = _since_the_start(name, record, place, evidence, settings)
    trials = (
        np.full(len(record.values), model.values[POPULATION]) if record.kind != "rate" else None
    )
    if name in settings.trials:
        trials = timeline.records[settings.trials[name]].values
        record = _without(record, ~(trials > 0))
    stream = Stream.of(model, name, replace(timeline, records={name: record}), place.origin_day)
    stream = replace(stream, cumulative=adds_up and record.kind == "count")

    loss = settings.losses.get(name, settings.loss)
    is_share = record.kind == "rate"
    kind = Normal if is_share and LIKELIHOODS[loss].counts_only else LIKELIHOODS[loss]
    trials = None if trials is None else trials[stream.seen]
    try:
        errors = kind.of(Observed(stream.observed, is_share, trials, settings.as_written))
    except ValueError as cause:
        raise InputError(f"{evidence.label}, {name}: {cause}.") from None
    wrong, why = errors.impossible(stream.observed)
    if wrong.any():
        row = int(np.flatnonzero(stream.seen)[wrong.argmax()])
        raise InputError(
            f"{evidence.label}: {name} is {stream.observed[wrong.argmax()]:g} at "
            f"{evidence.when(row)}, but under {loss} errors it {why}. Choose another --loss, or "
            "leave that value out."
        )
    return replace(stream, likelihood=settings.likelihoods.get(name, errors))


def _as_increments(record: Record) -> Record:
    values = record.values.copy()
    values[record.rows] = np.diff(record.values[record.rows], prepend=0)
    opens = np.concatenate([[-np.inf], record.closes[:-1]])[: len(record.rows)]
    return Record("count", values, record.rows, opens, record.closes)


def _since_the_start(
    name: str, record: Record, place: Placement, evidence: Evidence, settings: FitSettings
) -> Record:
    """Without what the run cannot have made. An opening total counts from the model's day 0."""
    opens, closes = record.opens + place.origin_day, record.closes + place.origin_day
    early = np.where(np.isfinite(opens), opens, closes) < 0
    # By the same count as the others, one at time 0 covers a step before the run.
    at_time_0 = early & (closes == 0) & (evidence.timeline.origin is None)
    if settings.as_written and (refused := early & ~at_time_0).any():
        raise InputError(
            f"{evidence.label}: {name} has data at {evidence.when(record.rows[refused][0])}, "
            f"before {place.model.name} starts ({place.model.start or 'time 0'}). Give --start, "
            "move the model's `start`, or fit it with --free start."
        )
    return _without(record, np.isin(np.arange(len(record.values)), record.rows[at_time_0]))


def _without(record: Record, rows: NDArray[np.bool_]) -> Record:
    kept = ~rows[record.rows]
    values = np.where(rows, np.nan, record.values)
    return Record(record.kind, values, record.rows[kept], record.opens[kept], record.closes[kept])
