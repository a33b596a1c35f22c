"""Observing a model: from its outputs to the sums and means that were reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.errors import InputError, suggest
from .._data import Record, Timeline
from .._data.timeline import days_within
from .._models import POPULATION, Event, Model
from .._solver import RTOL, Solution, solve
from .likelihoods import Likelihood, Normal

Array = NDArray[np.float64]


def variable_for(model: Model, target: str, kind: str = "level") -> str:
    """The output or compartment that a target is compared with."""
    name = model.targets.get(target, target)
    whole, stratum, position = model.group_of(target)
    if stratum and target not in model.targets:
        name = f"{model.targets.get(whole, whole)}_{stratum.suffixes[position]}"
    if name not in model.variables:
        raise InputError(
            f"{model.name}: no output is called '{target}'. Add it to the file's [outputs], or "
            f"name one for it in [targets]. {suggest(target, [*model.targets, *model.variables])}"
        )
    if name in model.outputs and name not in model.members:
        only_rises = model.outputs[name].cumulative
    else:
        parts = model.members.get(name, [name])
        only_rises = all(flow.source not in parts or flow.target in parts for flow in model.flows)
    if kind in ("count", "total") and not only_rises:
        raise InputError(
            f"{model.name}: '{name}' is a number at one time, but the data's '{target}' was read "
            f"as new counts. Give --levels {target}, or make the output a `rate`."
        )
    return name


def has_target(model: Model, target: str) -> bool:
    return model.group_of(target)[0] in {*model.targets, *model.variables}


def reported_late(counts: Array, lag: Any) -> Array:
    """Counts (sample, interval) after an exponential wait, whose mean `lag` is in intervals.

    `lag` is by sample or, where intervals differ in length, by sample and interval. Events are
    spread evenly within an interval, and came at the first one's rate before it.
    """
    lag = np.asarray(lag, dtype=float)
    lag = lag if lag.ndim == 2 else lag.reshape(-1, 1)
    counts, kept = np.broadcast_arrays(counts, np.exp(-1 / lag))
    # Those waiting at each boundary follow waiting[i + 1] = kept * waiting[i] + joining[i],
    # which a scan by doubling solves in a few array operations.
    waiting = np.concatenate([lag[:, :1] * counts[:, :1], lag * (1 - kept) * counts], axis=1)
    reach = 1
    while kept.size and kept.max() > 1e-17:
        waiting[:, reach:] += kept * waiting[:, :-reach]
        reach, kept = 2 * reach, kept[:, reach:] * kept[:, :-reach]
    return np.maximum(counts + waiting[:, :-1] - waiting[:, 1:], 0)


@dataclass(frozen=True, eq=False)
class Stream:
    """Observations of one thing, and how a model is observed there.

    The model's `variable` is read at `times`. A count is then cut into the cells between those
    times; for any other kind the readings are the cells. `weights` turns cells into rows.
    """

    name: str
    kind: str  # count, total, level, rate or survey
    variable: str
    values: Array  # by row; NaN is missing
    times: Array  # days from the model's day 0
    weights: sparse.csr_array  # (row, cell)
    likelihood: Likelihood = Normal()  # noqa: RUF009  it is frozen
    cumulative: bool = False  # counts are added up before they meet the likelihood
    whole: str = ""  # for the target of one group, the target of all
    # Where `variable` is not read at every time, the one that is read at each.
    variables: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, name: str, timeline: Timeline, origin_day: float) -> "Stream":
        """One target of a timeline, whose time 0 is the model's day `origin_day`."""
        record = timeline.records[name]
        rows, opens, closes = _with_missing_rows(record, timeline)
        opens, closes = np.maximum(opens + origin_day, 0), np.maximum(closes + origin_day, 0)
        shape = (len(record.values), -1)
        if record.kind == "count":
            times = np.unique(np.concatenate([opens, closes]))
            cells: Any
            among, cells = days_within(*np.searchsorted(times, [opens, closes]))
            entries, rows, shape = np.ones(len(cells)), rows[among], (shape[0], len(times) - 1)
        else:
            times, cells = np.unique(closes, return_inverse=True)
            entries, shape = 1 / np.bincount(rows)[rows], (shape[0], len(times))
        if model.fractions and record.kind != "rate":
            entries = entries * model.values[POPULATION]
        whole, stratum, position = model.group_of(name)
        variable = variable_for(model, name, record.kind)
        of_everyone = model.fractions and model.targets.get(whole, whole) in model.members
        if of_everyone and record.kind == "rate" and stratum and not stratum.strains:
            entries = entries / stratum.shares[position]
        weights = sparse.csr_array((entries, (rows, cells.astype(np.intp))), shape)
        whole = whole if stratum else ""
        return cls(name, record.kind, variable, record.values, times, weights, whole=whole)

    @cached_property
    def seen(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values)

    @cached_property
    def observed(self) -> Array:
        """What meets the likelihood."""
        return self.compared(self.values)

    def with_observed(self, observed: Array) -> "Stream":
        values = self.values.copy()
        values[self.seen] = np.diff(observed, prepend=0) if self.cumulative else observed
        return replace(self, values=values)

    def compared(self, rows: Array) -> Array:
        """From (..., row) to the part that meets the likelihood."""
        return np.cumsum(rows[..., self.seen], axis=-1) if self.cumulative else rows[..., self.seen]

    def read(self, values: Mapping[str, Array], at: NDArray[np.intp]) -> Array:
        """From the variables of a solution, where `at` are the positions of `times` in it."""
        if not self.variables:
            return values[self.variable][:, at]
        return np.column_stack([values[n][:, i] for n, i in zip(self.variables, at, strict=True)])

    def observe(self, readings: Array, lag: Any = None) -> Array:
        """From the variable (sample, time) to (sample, row). `lag` is a mean wait in days."""
        cells = np.diff(readings) if self.kind == "count" else readings
        if lag is not None:
            cells = reported_late(cells, np.reshape(lag, (-1, 1)) / np.diff(self.times))
        return np.maximum((self.weights @ cells.T).T, 0)


def _with_missing_rows(record: Record, timeline: Timeline) -> tuple[Any, Array, Array]:
    """The spans that were reported, and for each missing row those that it would have had."""
    rows = np.setdiff1d(np.arange(len(record.values)), record.rows)
    opens, closes = timeline.opens[rows], timeline.closes[rows]
    if record.kind == "count":
        opens = np.where(opens < closes, opens, timeline.closes[np.maximum(rows - 1, 0)])
    elif record.kind != "total":
        among, closes = days_within(opens, np.maximum(closes, opens + 1.5))
        rows, opens = rows[among], closes
    return np.r_[record.rows, rows], np.r_[record.opens, opens], np.r_[record.closes, closes]


class Observer:
    """Observes a model through all of its streams in one solve, before any reporting fraction."""

    def __init__(self, model: Model, streams: Sequence[Stream], also: Array | None = None) -> None:
        """`also` holds more days on which the runs are read."""
        self.model, self.streams = model, streams
        wanted = [stream.times for stream in streams] + ([] if also is None else [also])
        self.times = np.unique(np.concatenate(wanted))
        self._positions = [np.searchsorted(self.times, stream.times) for stream in streams]

    def run(
        self,
        parameters: Mapping[str, Any] | None = None,
        events: Sequence[Event] | None = None,
        lags: Mapping[str, Any] | None = None,
        rtol: float = RTOL,
        record: Sequence[str] = (),
    ) -> tuple[list[Array], Solution]:
        """Each stream's rows (sample, row), and the runs behind them, which hold `record` too.

        `lags` holds the mean reporting lag, in days, of the streams that have one.
        """
        solution = solve(
            self.model,
            self.times[-1],
            parameters,
            record=[*(n for s in self.streams for n in s.variables or [s.variable]), *record],
            events=events,
            times=self.times,
            rtol=rtol,
        )
        rows = [
            stream.observe(stream.read(solution.values, at), (lags or {}).get(stream.name))
            for stream, at in zip(self.streams, self._positions, strict=True)
        ]
        return rows, solution
