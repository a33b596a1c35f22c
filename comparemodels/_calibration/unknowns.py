"""What is unknown in a fit: where each thing lies in an unbounded vector x, and its prior.

x holds the model's free parameters, the knots of transmission, and then each stream's reporting.
Only the first two need the solver. The spreads of the errors and of the knots are unknown too: a
minimiser estimates them in turn with x, and a sampler appends them to it.

A knot is the log of R0 at its time. A change in a parameter then leaves the epidemic near the data,
which spares the minimiser a narrow, curved valley.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from .._common.errors import InputError
from .._common.priors import Prior, parse_prior
from .._models import TRANSMISSION, Chain, Event, Model, reproduction_number
from .._solver import check_inputs
from .evidence import Evidence, Placement, streams_of
from .free import FreeParameter, event_sizes, resized
from .knots import Remembered, evenly_spaced, smoothing
from .likelihoods import Normal
from .pooling import pools_of
from .protocol import free_parameters, held_in_events
from .quantities import means_over_groups, quantities_of
from .reporting import Reporting
from .settings import FitSettings

Array = NDArray[np.float64]

SMOOTHNESS = "sd of transmission"
_LAG_DAYS = (0.1, 42.0)


class Unknowns:
    def __init__(self, model: Model, evidence: Evidence, settings: FitSettings) -> None:
        self.given_model, self.evidence, self.settings = model, evidence, settings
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
        pools = [pool.name for pool in self.pools]
        return [*(each.name for each in unknowns), *pools, *shared, *self.quantities]

    @cached_property
    def row_of_day(self) -> NDArray[np.intp]:
        """For each day from the model's day 0 to the end of the data, the row that it is in."""
        days = np.arange(max(math.ceil(self.closes[-1]), 1))
        return np.searchsorted(self.closes, days, side="right").clip(max=len(self.closes) - 1)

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

    def scales(self, batch: Array) -> list[Array]:
        pairs = zip(self.reporting, self.columns, strict=True)
        return [reporting.scale(batch[..., columns]) for reporting, columns in pairs]


def _slices(lengths: Iterable[int], first: int) -> list[slice]:
    edges = itertools.accumulate(lengths, initial=first)
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def _support(spread: Any) -> tuple[float, float]:
    return (0.0, math.inf) if spread.log else spread.limits
