"""The gradient of a stream's log-likelihood. Arrays are (lane, observation)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import singledispatch

import numpy as np

from .._calibration.likelihoods import Likelihood
from .._calibration.likelihoods.likelihood import LEAST_MEAN
from .._calibration.likelihoods.negative_binomial import NegativeBinomial
from .._calibration.problem import Problem
from .observation import Observation
from .sampler import Array
from .unknowns import Transform

_NO_LAG = np.empty(0)


class StreamForce:
    """`observe` and then `pull` are called once for each gradient."""

    def __init__(
        self, problem: Problem, index: int, errors: Likelihood, record: Sequence[str], sheared: bool
    ) -> None:
        self.stream, self._errors = problem.streams[index], errors
        self._observation = Observation(self.stream, record, problem.observer.times)
        reporting, self._columns = problem.reporting[index], problem.columns[index]
        self._level = reporting.level and Transform([reporting.level])
        self._basis = reporting.basis[self.stream.seen] if reporting.level else np.empty(0)
        self._sheared = sheared and reporting.level is not None
        self.scale = np.array([[reporting.known]])
        spreads = enumerate(problem.spreads, problem.size)
        owner = problem.with_one_sd[0] if index in problem.with_one_sd else index
        self._spreads = {field: at for at, (stream, field, _) in spreads if stream == owner}
        names, lag = (
            [each.name for each in problem.dynamic],
            problem.lag_names.get(self.stream.name),
        )
        self._lag_column = names.index(lag) if lag else None

    def observe(self, records: Array, values: Array, points: Array) -> None:
        """Where it is sheared, this turns the reporting level of `points` into the problem's."""
        column = self._lag_column
        self._lags = _NO_LAG if column is None else values[:, column].copy()
        self.output = self._observation.forward(records, self._lags)
        self._total = self.output.sum(axis=1, keepdims=True) + 1e-100
        if self._sheared:
            points[:, self._columns.start, None] -= np.log(self._total)
        if self._level:
            self.scale, self._slope = self._level(points[:, self._columns] @ self._basis.T)

    def pull(
        self,
        values: Array,
        slopes: Array,
        by_mean_scale: Array | None,
        force: Array,
        by_records: Array,
    ) -> None:
        """Adds to `force` and `by_records`. `by_mean_scale` is by the log of the mean scale."""
        reported = self.output * self.scale
        mean = np.cumsum(reported, axis=1) if self.stream.cumulative else reported
        spreads = {field: values[:, at, None] for field, at in self._spreads.items()}
        by_mean, by_spreads = scores(self._errors, self.stream.observed, mean, spreads)
        for field, at in self._spreads.items():
            force[:, at] += by_spreads[field] * slopes[:, at]
        if self.stream.cumulative:
            by_mean = np.cumsum(by_mean[:, ::-1], axis=1)[:, ::-1]
        by_log_total = np.zeros((len(force), 1))
        if by_mean_scale is not None:
            by_log_total -= by_mean_scale[:, None]
            by_mean = by_mean - by_log_total / (reported.sum(axis=1, keepdims=True) + 1e-300)
        if self._level:
            force[:, self._columns] += (by_mean * self.output * self._slope) @ self._basis
        if self._sheared:
            by_log_total -= force[:, self._columns.start, None]
        by_output = np.ascontiguousarray(by_mean * self.scale + by_log_total / self._total)
        by_lag = self._observation.backward(by_output, self._lags, by_records)
        if self._lag_column is not None:
            force[:, self._lag_column] += by_lag * slopes[:, self._lag_column]


@singledispatch
def scores(
    errors: Likelihood, observed: Array, mean: Array, spreads: Mapping[str, Array]
) -> tuple[Array, dict[str, Array]]:
    """The log-likelihood's derivatives by the mean, and by each of the `spreads`."""
    errors = replace(errors, **spreads) if spreads else errors
    residuals, slopes = errors.residuals(observed, mean)
    by_spreads = {}
    for name, value in spreads.items():
        nudge = 1e-5 * value + 1e-300
        up, down = (replace(errors, **{name: value + each}) for each in (nudge, -nudge))
        change = up.log_density(observed, mean) - down.log_density(observed, mean)
        by_spreads[name] = change.sum(axis=1) / (2 * nudge[:, 0])
    return -residuals * slopes, by_spreads


@scores.register
def _(
    errors: NegativeBinomial, observed: Array, mean: Array, spreads: Mapping[str, Array]
) -> tuple[Array, dict[str, Array]]:
    """In closed form, since gamma functions would take most of a gradient's time."""
    overdispersion, logs = (
        spreads.get("overdispersion", errors.overdispersion),
        np.log(errors.levels),
    )
    size = 1 / np.maximum(overdispersion, 1e-6)
    if not errors.standard:
        size = size * np.exp(spreads.get("power", errors.power) * logs)
    mean = mean + LEAST_MEAN
    share = size / (mean + size)
    by_log_mean = (observed - mean) * share
    if not spreads:
        return by_log_mean / mean, {}
    # digamma(x) = digamma(x + 1) - 1 / x, and exp(digamma(x + 1)) is about y + y / (24 y² + 5),
    # where y is x + 1/2.
    low = size + 0.5
    high = observed + low
    ratio = (high + high / (24 * high * high + 5)) / (low + low / (24 * low * low + 5))
    by_log_size = size * np.log(ratio * share) + observed / (observed + size) - by_log_mean
    found = {"overdispersion": -by_log_size.sum(axis=1) / overdispersion[:, 0]}
    if "power" in spreads:
        found["power"] = by_log_size @ logs
    return by_log_mean / mean, found
