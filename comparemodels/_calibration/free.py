"""The single numbers that a fit estimates, each on an unbounded scale."""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._common.errors import InputError
from .._common.priors import Prior
from .._models import Event, Glide, Hold, Jump, Model, Parameter, Ramp, Scale, Set

# A start on a bound would never move, since the logit is flat there.
_INSIDE = 0.03
_VAST = 50.0
# Far too weak to be a prior. It keeps x finite for a minimiser, where the optimum is on a bound.
_TETHER_SD = 50.0


@dataclass(frozen=True)
class FreeParameter:
    """Within `bounds` its scale x is a logit, of the value or its log. With none, x is a log.

    Without a `prior` of its own it has a weak one, normal in x around the start. That keeps what
    the data cannot fix from drifting away.
    """

    name: str
    start: float
    weak_sd: float = 2.0
    bounds: tuple[float, float] | None = None
    log: bool = True
    prior: Prior | None = None

    @classmethod
    def of_model(cls, model: Model, name: str) -> "FreeParameter":
        parameter = model.parameters[name]
        if parameter.range:
            return cls(name, parameter.value, bounds=parameter.range, log=parameter.log)
        return cls(name, parameter.value, bounds=_default_range(model, name, parameter))

    def under(self, prior: Prior) -> "FreeParameter":
        """With this prior, cut to its range. Raises ValueError if it has no mass there."""
        prior = prior.cut(*(self.bounds or (0.0, math.inf)))
        bounds, log = self.bounds, self.log
        if math.isfinite(prior.high):
            bounds, log = (prior.low, prior.high), log and prior.low > 0
        return replace(self, weak_sd=_TETHER_SD, bounds=bounds, log=log, prior=prior)

    def flat(self) -> "FreeParameter":
        """With a prior that leaves the optimum where the likelihood has it."""
        if self.bounds is None:
            return self.under(Prior("none"))
        return self.under(Prior("loguniform" if self.log else "uniform", self.bounds, *self.bounds))

    @property
    def is_informed(self) -> bool:
        """Whether its prior moves an optimum."""
        return self.prior is not None and not self.prior.is_flat

    @property
    def centre(self) -> float:
        return self.x_of(self.start, _INSIDE)

    def x_of(self, value: float, inside: float = 1e-9) -> float:
        if self.bounds is None:
            return math.log(value)
        low, high, at = self._stretched(np.array([*self.bounds, np.clip(value, *self.bounds)]))
        return float(logit(np.clip((at - low) / (high - low), inside, 1 - inside)))

    def value(self, x: Any) -> Any:
        if self.bounds is None:
            return np.exp(np.minimum(np.maximum(x, -200), 200))
        low, high = self.bounds
        return low * (high / low) ** expit(x) if self.log else low + (high - low) * expit(x)

    def slope(self, x: Any) -> Any:
        """Of the value, with respect to x."""
        if self.bounds is None:
            return self.value(x)
        low, high = self._stretched(np.array(self.bounds))
        return (high - low) * expit(x) * expit(-x) * (self.value(x) if self.log else 1.0)

    def log_prior(self, x: Any) -> Any:
        """The density of x itself."""
        if self.prior is None:
            squares = ((x - self.centre) / self.weak_sd) ** 2
            return -0.5 * (squares + math.log(2 * math.pi * self.weak_sd**2))
        with np.errstate(divide="ignore"):
            return self.prior.log_density(self.value(x)) + np.log(self.slope(x))

    @property
    def prior_text(self) -> str:
        if self.prior is not None:
            whole = self.prior.is_flat and self.prior.family != "none"
            cut = "" if whole or not self.bounds else ", cut to {:g} to {:g}".format(*self.bounds)
            return f"{self.prior}{cut}"
        if self.bounds is None:
            return f"lognormal({self.centre:.3g}, {self.weak_sd:g})"
        within = "{:g} to {:g}".format(*self.bounds) + ", on the log scale" * self.log
        return f"normal({self.centre:.3g}, {self.weak_sd:g}) on the logit of its place in {within}"

    def interval(self, low: float, high: float) -> tuple[float, float]:
        """From the ends on the unbounded scale. With no bounds, a vast end is no end at all."""
        if self.bounds is None and high - low > _VAST:
            return 0.0, math.inf
        return float(self.value(low)), float(self.value(high))

    def _stretched(self, values: Any) -> Any:
        return np.log(values) if self.log else values


def _default_range(model: Model, name: str, parameter: Parameter) -> tuple[float, float]:
    if parameter.value <= 0:
        raise InputError(f"{model.name}: give {name} a range in the model file, to fit it.")
    low, high = parameter.domain
    return max(parameter.value / 10, low), min(parameter.value * 10, high)


def event_sizes(
    model: Model, held: Collection[str]
) -> dict[str, tuple[FreeParameter, int, str, str]]:
    """The size of each event, with its place: the event's index, its field and the key there.

    Dates and lengths stay as written. A ramp's size is the factor 1 - c.
    """
    found: dict[str, tuple[FreeParameter, int, str, str]] = {}
    for index, event in enumerate(model.events):
        when = model.start + dt.timedelta(event.day) if model.start else f"day {event.day:g}"
        for field, action, sizes in _sizes(event):
            for key, size in sizes.items():
                name = f"{action} {key} on {when}"
                name += f" (event {index + 1})" if name in found else ""
                if size > 0 and key not in held:
                    found[name] = FreeParameter(name, float(size), weak_sd=1.0), index, field, key
    return found


def resized(
    events: Sequence[Event],
    places: Mapping[str, tuple[FreeParameter, int, str, str]],
    values: Mapping[str, Any],
) -> list[Event]:
    changed = list(events)
    for name, (_, index, field, key) in places.items():
        event, size = changed[index], values[name]
        if isinstance(event, Ramp | Glide):
            change = 1 - size if isinstance(event, Ramp) else size
        else:
            change = {**getattr(event, field), key: size}
        changed[index] = replace(event, **{field: change})
    return changed


def _sizes(event: Event) -> list[tuple[str, str, Mapping[str, Any]]]:
    match event:
        case Ramp():
            return [("cut", "ramp", {event.parameter: 1 - event.cut})]
        case Glide():
            return [("to", "glide", {event.parameter: event.to})]
        case Scale():
            return [("factors", "scale", event.factors)]
        case Hold():
            return [("compartments", "hold", event.compartments), ("values", "set", event.values)]
        case Set() | Jump():
            return [("values", "set", event.values)]
    return []
