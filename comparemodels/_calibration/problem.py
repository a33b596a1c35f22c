"""One model and the evidence from one place, as a probability model in an unbounded vector x.

x holds the model's free parameters, the knots of transmission, and then each stream's reporting.
Only the first two need the solver. The spreads of the errors and of the knots are unknown too: a
minimiser estimates them in turn with x, and a sampler appends them to it.

A knot is the log of R0 at its time. A change in a parameter then leaves the epidemic near the data,
which spares the minimiser a narrow, curved valley.
"""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from .._common.errors import InputError
from .._common.priors import Prior, parse_prior
from .._models import TRANSMISSION, Chain, Event, Model, counting_infections, reproduction_number
from .._solver import RTOL, check_inputs, finite_differences
from .evidence import Evidence, Placement, streams_of
from .free import FreeParameter, event_sizes, resized
from .knots import PIN_SD, Remembered, evenly_spaced, smoothing
from .likelihoods import Likelihood, Normal, Residuals
from .pooling import pools_of
from .protocol import free_parameters, held_in_events
from .quantities import Runs, means_over_groups, quantities_of
from .reporting import Reporting
from .settings import FitSettings
from .stream import Observer

Array = NDArray[np.float64]

SMOOTHNESS = "sd of transmission"
# The search tolerates errors far below the noise of any count. The final run is exact.
SEARCH_RTOL = 1e-5
_FINEST_RTOL = 1e-9
_LAG_DAYS = (0.1, 42.0)


class Problem:
    def __init__(self, model: Model, evidence: Evidence, settings: FitSettings) -> None:
        self.given_model, self.evidence, self.settings = model, evidence, settings
        self.rtol = RTOL / 10 if settings.as_written else SEARCH_RTOL
        self.place = Placement.of(model, evidence, settings)
        self.model, timeline = self.place.model, evidence.timeline
        self.streams = streams_of(self.place, evidence, settings)
        self.targets = [stream for stream in self.streams if stream.kind != "survey"]
        if not any(stream.seen.any() for stream in self.targets):
            raise InputError(f"{evidence.label}: there are no data to fit.")
        # On the model's days: the middle and the end of each row of the timeline.
        opens, self.closes = np.maximum(
            np.array([timeline.opens, timeline.closes]) + self.place.origin_day, 0
        )
        check_inputs(self.model, self.closes[-1])
        self.days = (opens + self.closes) / 2
        self.quantities = quantities_of(self.place.unshifted, self.streams, self.place.start_day)
        self.observer = self._counting if not settings.format_1 else self._observer(self.model)

        self.event_places = {}
        if settings.protocol == "own":
            self.event_places = event_sizes(self.model, held_in_events(model, settings))
        first = self.targets[0]  # the groups of one target share its lag
        self.lag_names = {
            stream.name: f"reporting lag of {stream.whole or stream.name}"
            for stream in self.targets[1:]
            if not stream.whole or stream.whole != (first.whole or first.name)
            if stream.kind == "count" and settings.reporting_lag
            if settings.protocol in ("shared", "own")
        }
        lags = dict.fromkeys(self.lag_names.values())
        self.dynamic = [
            self._with_prior(each)
            for each in (
                *free_parameters(self.model, settings),
                *(place[0] for place in self.event_places.values()),
                *(FreeParameter(name, 3.0, bounds=_LAG_DAYS) for name in lags),
            )
        ]
        self.pools = pools_of(self.model, self.dynamic, settings.priors)
        for pool in self.pools:
            for column in pool.columns:
                self.dynamic[column] = pool.member(self.dynamic[column])
        self.knot_days = np.empty(0)
        if settings.protocol == "shared" and self.model.infected:
            self.knot_days = evenly_spaced(opens[0], self.closes[-1], settings.knot_days)
        self.knots = slice(len(self.dynamic), len(self.dynamic) + len(self.knot_days))
        self._r0 = Remembered(partial(reproduction_number, self.place.unshifted))

        self.reporting = [self._reporting(index) for index in range(len(self.streams))]
        self.columns = _slices((each.basis.shape[1] for each in self.reporting), self.knots.stop)
        self.rows = _slices((len(stream.observed) for stream in self.streams), 0)
        self.size = self.columns[-1].stop
        # The single numbers in x, by position. The rest are knots.
        self.free = dict(enumerate(self.dynamic)) | {
            columns.start: each.level
            for each, columns in zip(self.reporting, self.columns, strict=True)
            if each.level
        }
        self.quantities |= means_over_groups(self.model, [each.name for each in self.dynamic])
        self.quantity_priors = {
            name: prior
            for name, quantity in self.quantities.items()
            if (prior := self._prior(name, quantity.limits)) and prior.family != "none"
        }

        self.autoregression = smoothing(
            self.knot_days, 7.0, settings.chain_sd, settings.chain_autocorrelation
        )
        self.smoothness = block_diag(
            np.zeros((0, len(self.dynamic))),
            self.autoregression,
            *(each.penalty for each in self.reporting),
        )
        self.centre, weights = np.zeros((2, self.size))
        for index, each in self.free.items():
            self.centre[index], weights[index] = each.centre, 1 / each.weak_sd
        self.penalty = np.vstack([self.smoothness, np.diag(weights)[list(self.free)]])

    def _observer(self, model: Model) -> Observer:
        return Observer(model, self.streams, np.array([0.0, self.closes[-1]]))

    @cached_property
    def _counting(self) -> Observer:
        return self._observer(counting_infections(self.model))

    def _reporting(self, index: int) -> Reporting:
        if index >= len(self.targets):
            return Reporting()
        anchored = bool(self.evidence.surveys)
        found = Reporting.of(self.streams[index], index == 0, self.days, self.settings, anchored)
        return replace(found, level=found.level and self._with_prior(found.level))

    def _with_prior(self, free: FreeParameter) -> FreeParameter:
        if prior := self._prior(free.name, free.bounds or (0.0, math.inf)):
            return free.under(prior)
        return free.flat() if self.settings.as_written and free.bounds else free

    def _prior(self, name: str, limits: tuple[float, float]) -> Prior | None:
        if name not in self.settings.priors:
            return None
        try:
            return parse_prior(self.settings.priors[name]).cut(*limits)
        except ValueError as cause:
            raise InputError(f"{self.model.name}: the prior on {name}: {cause}") from None

    @cached_property
    def spread_priors(self) -> list[dict[str, Prior]]:
        """For each stream, the priors that were given for its likelihood's fields."""
        return [
            {
                spread.name: prior
                for spread in stream.likelihood.spreads(stream.observed)
                if (prior := self._prior(f"{spread.name} of {stream.name}", _support(spread)))
            }
            for stream in self.streams
        ]

    @cached_property
    def with_one_sd(self) -> list[int]:
        """The streams that share one sd. As written, least squares on people is the ordinary kind,
        unless a prior says that their errors differ."""
        plain = [
            index
            for index, stream in enumerate(self.targets)
            if type(stream.likelihood) is Normal and stream.kind != "rate" and stream.seen.any()
        ]
        apart = any(self.spread_priors[index] for index in plain)
        return plain if self.settings.as_written and len(plain) > 1 and not apart else []

    @cached_property
    def spreads(self) -> list[tuple[int | None, str, FreeParameter]]:
        """What a sampler appends to x: the stream, its likelihood's field, and the unknown.

        The last has no stream if there are knots: it is their weekly standard deviation.
        """
        found: list[tuple[int | None, str, FreeParameter]] = []
        for index, stream in enumerate(self.streams):
            known = stream.name in self.settings.likelihoods or index in self.with_one_sd[1:]
            if stream.seen.any() and not known:
                for spread in stream.likelihood.spreads(stream.observed):
                    name, bounds = (
                        f"{spread.name} of {stream.name}",
                        None if spread.log else spread.limits,
                    )
                    free = FreeParameter(name, 0.5, bounds=bounds, log=spread.log)
                    prior = self.spread_priors[index].get(spread.name, spread.prior)
                    found.append((index, spread.name, free.under(prior)))
        if len(self.knot_days):
            sd = self.settings.chain_sd
            usual = Prior("lognormal", (math.log(sd), 0.5), 0.0)
            prior = self._prior(SMOOTHNESS, (0.0, math.inf)) or usual
            found.append((None, "sd", FreeParameter(SMOOTHNESS, sd).under(prior)))
        return found

    @property
    def names(self) -> list[str]:
        """All that can take a prior."""
        unknowns = [*self.free.values(), *(spread[2] for spread in self.spreads)]
        shared = [f"sd of {self.streams[index].name}" for index in self.with_one_sd]
        return [*(each.name for each in (*unknowns, *self.pools)), *shared, *self.quantities]

    @cached_property
    def row_of_day(self) -> NDArray[np.intp]:
        """For each day from the model's day 0 to the end of the data, the row that it is in."""
        days = np.arange(max(math.ceil(self.closes[-1]), 1))
        return np.searchsorted(self.closes, days, side="right").clip(max=len(self.closes) - 1)

    @property
    def bytes_needed(self) -> int:
        """Roughly: a dozen arrays the size of the Jacobian, and Rt's batch of every compartment."""
        each_time = 12 * len(self.streams) + 16 * len(self.model.compartments)
        return 8 * len(self.observer.times) * each_time * self.size

    def sharper(self) -> "Problem":
        """The same, solved more exactly. The solver's error can hide the slope of a fit."""
        twin = copy.copy(self)
        twin.rtol = max(self.rtol / 100, _FINEST_RTOL)
        return twin

    def with_observed(self, observed: Sequence[Array]) -> "Problem":
        """The same, with other values meeting each stream's likelihood."""
        twin = copy.copy(self)
        twin.streams = [s.with_observed(o) for s, o in zip(self.streams, observed, strict=True)]
        twin.targets = twin.streams[: len(self.targets)]
        return twin

    def inputs(self, x: Array) -> tuple[dict[str, Any], list[Event], dict[str, Any]]:
        """The observer's parameters, events and lags, for one x or for a batch (sample, x)."""
        values = {each.name: each.value(x[..., i]) for i, each in enumerate(self.dynamic)}
        events = resized(self.model.events, self.event_places, values)
        parameters = {name: values[name] for name in values if name in self.model.parameters}
        if len(self.knot_days):
            knots = x[..., self.knots]
            logs = (knots - self.log_r0(parameters)[:, None]).reshape(knots.shape)
            events.append(Chain(TRANSMISSION, self.knot_days, logs))
        return parameters, events, {target: values[name] for target, name in self.lag_names.items()}

    def log_r0(self, parameters: dict[str, Any]) -> Array:
        """Before the knots act. It is 0 where R0 is undefined."""
        known = self.place.unshifted.parameters
        with np.errstate(all="ignore"):
            logs = np.log(self._r0({n: v for n, v in parameters.items() if n in known}))
        return np.where(np.isfinite(logs), logs, 0.0)

    def run(
        self, batch: Array, rtol: float | None = None, quantities: Iterable[str] | None = None
    ) -> Runs:
        """It records what `quantities` need: by default, those that have a prior."""
        parameters, events, lags = self.inputs(batch)
        wanted = self.quantity_priors if quantities is None else quantities
        record = [variable for name in wanted for variable in self.quantities[name].needs]
        observer = self._counting if record else self.observer
        rows, solution = observer.run(parameters, events, lags, rtol or self.rtol, record)
        end = np.searchsorted(self.observer.times, self.closes[-1])
        return Runs(
            parameters,
            events,
            lags,
            [np.broadcast_to(each, (len(batch), each.shape[1])) for each in rows],
            self.scales(batch),
            {name: solution.values[name][:, 0] for name in record},
            {name: solution.values[name][:, end] for name in record},
            solution.first_failure,
        )

    def unsolved(self, batch: Array) -> Runs:
        """Runs in which all that needs the solver is NaN."""
        blank = defaultdict(lambda: np.full(len(batch), np.nan))
        outputs = [np.full((len(batch), len(each.values)), np.nan) for each in self.streams]
        return Runs(*self.inputs(batch), outputs, self.scales(batch), blank, blank)

    def look_ahead(self, x: Array) -> None:
        """Remember R0 and the like for the Jacobian at x. A batch costs no more than one."""

        def remembered(part: Array) -> Array:
            batch = np.hstack([part, np.tile(x[self.knots.start :], (len(part), 1))])
            return self.beliefs(batch, self.unsolved(batch))

        if len(self.knot_days):
            finite_differences(remembered, x[: self.knots.start], self._step)

    def rescaled(self, runs: Runs, batch: Array) -> Runs:
        """The same epidemics, reported as in this batch."""
        return replace(runs, scales=self.scales(batch))

    def scales(self, batch: Array) -> list[Array]:
        pairs = zip(self.reporting, self.columns, strict=True)
        return [reporting.scale(batch[..., columns]) for reporting, columns in pairs]

    def means(self, runs: Runs) -> list[Array]:
        """For each stream, what meets its data: (sample, observation)."""
        return [s.compared(rows) for s, rows in zip(self.streams, runs.predicted, strict=True)]

    def beliefs(self, batch: Array, runs: Runs) -> Array:
        """As residuals, the priors that are not normal in x: the knots' pin, then those given."""
        residuals = [self._log_transmission(runs).mean(axis=-1) / PIN_SD]
        with np.errstate(all="ignore"):
            for index, each in self.free.items():
                if each.prior and each.is_informed:
                    residuals.append(each.prior.residual(each.value(batch[:, index])))
            for name, prior in self.quantity_priors.items():
                residuals.append(prior.residual(self.quantities[name].of(runs)))
            residuals += [row for pool in self.pools for row in pool.residuals(batch).T]
        return np.column_stack(np.broadcast_arrays(np.zeros(len(batch)), *residuals)[1:])

    def _log_transmission(self, runs: Runs) -> Array:
        chain = runs.events[-1] if len(self.knot_days) else None
        return chain.log_values if isinstance(chain, Chain) else np.zeros(1)

    def residuals(self, batch: Array, errors: Sequence[Residuals]) -> Array:
        """(sample, residual), whose squares sum to the deviance of the data and the priors."""
        runs = self.run(batch)
        parts = zip(errors, self.streams, self.means(runs), strict=True)
        of_data = [each.residuals(stream.observed, mean)[0] for each, stream, mean in parts]
        penalties = (batch - self.centre) @ self.penalty.T
        return np.concatenate([*of_data, self.beliefs(batch, runs), penalties], axis=1)

    def with_spreads(self, points: Array, errors: Sequence[Likelihood]) -> list[Likelihood]:
        """The likelihoods of a batch of points: x, and then the `spreads`."""
        found = list(errors)
        for column, (index, name, free) in enumerate(self.spreads, self.size):
            if index is not None:
                found[index] = replace(found[index], **{name: free.value(points[:, column, None])})
        return [
            found[self.with_one_sd[0]] if i in self.with_one_sd else each
            for i, each in enumerate(found)
        ]

    def log_likelihoods(self, runs: Runs, errors: Sequence[Likelihood]) -> list[Array]:
        """For each stream, of each observation: (sample, observation)."""
        parts = zip(errors, self.streams, self.means(runs), strict=True)
        return [each.log_density(stream.observed, mean) for each, stream, mean in parts]

    def log_prior(self, points: Array, runs: Runs) -> Array:
        """The density of the points. It is normalised unless a quantity has a prior too."""
        unknowns = self.free | {at: each[2] for at, each in enumerate(self.spreads, self.size)}
        total = np.zeros(len(points))
        for index, each in unknowns.items():
            total += each.log_prior(points[:, index])
        for name, prior in self.quantity_priors.items():
            total += prior.log_density(self.quantities[name].of(runs))
        for pool in self.pools:
            total += pool.log_factor(points)
        for reporting, columns in zip(self.reporting, self.columns, strict=True):
            total += _log_normal(points[:, columns][:, 1:], reporting.penalty[:, 1:])
        if count := len(self.knot_days):
            looser = self.spreads[-1][2].value(points[:, -1:]) / self.settings.chain_sd
            logs = self._log_transmission(runs)
            mean = logs.mean(axis=1, keepdims=True)
            rows = np.vstack([self.autoregression, np.full(count, 1 / (count * PIN_SD))])
            total += _log_normal(mean + (logs - mean) / looser, rows)
            total -= (count - 1) * np.log(looser[:, 0])
        return total

    def log_density(self, points: Array, errors: Sequence[Likelihood]) -> Array:
        """Of the posterior, but for its constant. It is -inf where a run fails."""
        with np.errstate(all="ignore"):
            runs = self.run(points[:, : self.size])
            pointwise = self.log_likelihoods(runs, self.with_spreads(points, errors))
            total = self.log_prior(points, runs) + sum(each.sum(axis=1) for each in pointwise)
        return np.where(np.isnan(total), -np.inf, total)

    def slopes(
        self,
        function: Callable[[Array, Runs], Array],
        x: Array,
        quantities: Iterable[str] | None = None,
    ) -> tuple[Array, Array]:
        """The value and the Jacobian at x, of a function from a batch and its runs."""
        solved, first = self.knots.stop, []

        def of_solved(part: Array) -> Array:
            batch = np.hstack([part, np.tile(x[solved:], (len(part), 1))])
            first.append(self.run(batch, quantities=quantities))
            return function(batch, first[0])

        def of_reporting(part: Array) -> Array:
            batch = np.hstack([np.tile(x[:solved], (len(part), 1)), part])
            return function(batch, self.rescaled(first[0].only_first(), batch))

        value, slopes = finite_differences(of_solved, x[:solved], self._step)
        slopes = np.hstack([slopes, finite_differences(of_reporting, x[solved:])[1]])
        return value, np.where(np.isfinite(slopes), slopes, 0.0)

    @cached_property
    def _step(self) -> float:
        """A rate that jumps at a fitted time needs a step that the solver's search can resolve."""
        rates = [flow.rate for flow in self.model.flows]
        texts = " ".join(each.text for each in (*rates, *self.model.derived.values()))
        return 1e-4 if any(f"{name}(" in texts for name in ("step", "floor", "mod")) else 1e-6

    def linearised(self, x: Array) -> "Linearised":
        def flattened(batch: Array, runs: Runs) -> Array:
            means = [np.broadcast_to(m, (len(batch), m.shape[1])) for m in self.means(runs)]
            return np.concatenate([*means, self.beliefs(batch, runs)], axis=1)

        values, slopes = self.slopes(flattened, x)
        points = self.rows[-1].stop
        return Linearised(
            self, [values[rows] for rows in self.rows], slopes[:points], slopes[points:]
        )


@dataclass(frozen=True, eq=False)
class Linearised:
    """The problem near one x."""

    problem: Problem
    means: list[Array]  # by stream
    gradients: Array  # of those: (observation, x)
    beliefs: Array  # the Jacobian of the pin, and of the priors that were given

    def data_jacobian(self, errors: Sequence[Residuals]) -> Array:
        parts = zip(errors, self.problem.streams, self.means, strict=True)
        weights = [each.residuals(stream.observed, mean)[1] for each, stream, mean in parts]
        jacobian = np.concatenate(weights)[:, None] * self.gradients
        return np.where(np.isfinite(jacobian), jacobian, 0.0)

    def jacobian(self, errors: Sequence[Residuals]) -> Array:
        return np.vstack([self.data_jacobian(errors), self.beliefs, self.problem.penalty])


def _slices(lengths: Iterable[int], first: int) -> list[slice]:
    edges = itertools.accumulate(lengths, initial=first)
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def _support(spread: Any) -> tuple[float, float]:
    return (0.0, math.inf) if spread.log else spread.limits


def _log_normal(values: Array, root: Array) -> Array:
    """The log density of (sample, value), where `root` turns them into standard normals."""
    squares = np.sum((values @ root.T) ** 2, axis=1)
    return np.linalg.slogdet(root)[1] - 0.5 * (squares + len(root) * math.log(2 * math.pi))
