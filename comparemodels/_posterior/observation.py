"""From the solver's records to a stream's rows, and back. Records are (variable × time, lane)."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np

from .._calibration.stream import Stream
from .._solver.cache import compile_cached
from .sampler import Array


class Observation:
    """`Stream.observe` for the rows that were seen, and its transpose."""

    def __init__(self, stream: Stream, record: Sequence[str], times: Array) -> None:
        variables = np.array([record.index(name) for name in stream.variables or [stream.variable]])
        weights = stream.weights[stream.seen].tocoo()
        self._rows = weights.shape[0]
        self._layout = (
            (len(times) * variables + np.searchsorted(times, stream.times)).astype(np.int64),
            np.diff(stream.times) if stream.kind == "count" else np.empty(0),
            np.array([weights.row, weights.col], dtype=np.int64),
            weights.data.astype(float),
        )

    def forward(self, readings: Array, lags: Array) -> Array:
        """(lane, row). `lags` is empty where there is no lag."""
        rows, self._by_lag = _compiled()[0](readings, lags, self._rows, *self._layout)
        return rows

    def backward(self, by_rows: Array, lags: Array, by_readings: Array) -> Array:
        """Adds to `by_readings`, and returns the derivative by the lag."""
        return _compiled()[1](by_rows, lags, self._by_lag, by_readings, *self._layout)


def _forward(
    readings: Any, lags: Any, count: int, at: Any, lengths: Any, places: Any, weights: Any
) -> tuple[Any, Any]:
    """The lag is that of `reported_late`, taken one cell after another."""
    lanes = readings.shape[1]
    cells, by_lag = np.empty((len(at), lanes)), np.zeros((len(at), lanes))
    for cell in range(len(lengths) or len(at)):
        for lane in range(lanes):
            now = readings[at[cell], lane]
            cells[cell, lane] = readings[at[cell + 1], lane] - now if len(lengths) else now
    for lane in range(len(lags)):
        lag, length, kept = lags[lane], 0.0, 0.0
        slope = cells[0, lane] / lengths[0]
        waiting = lag * slope
        for cell in range(len(lengths)):
            if lengths[cell] != length:
                length = lengths[cell]
                kept = np.exp(-length / lag)
            rate = cells[cell, lane] / length
            gap = waiting - lag * rate
            next_waiting = lag * rate + kept * gap
            next_slope = rate + kept * (gap * (length / lag**2) + slope - rate)
            cells[cell, lane] += waiting - next_waiting
            by_lag[cell, lane] = slope - next_slope
            waiting, slope = next_waiting, next_slope
    rows = np.zeros((lanes, count))
    for entry in range(len(weights)):
        for lane in range(lanes):
            rows[lane, places[0, entry]] += weights[entry] * max(cells[places[1, entry], lane], 0.0)
    return rows, by_lag


def _backward(
    by_rows: Any,
    lags: Any,
    slopes: Any,
    by_readings: Any,
    at: Any,
    lengths: Any,
    places: Any,
    weights: Any,
) -> Any:
    lanes = by_readings.shape[1]
    by_cells, by_lag = np.zeros((len(at), lanes)), np.zeros(lanes)
    for entry in range(len(weights)):
        for lane in range(lanes):
            by_cells[places[1, entry], lane] += weights[entry] * by_rows[lane, places[0, entry]]
    for lane in range(len(lags)):
        lag, length, kept, by_waiting = lags[lane], 0.0, 0.0, 0.0
        for cell in range(len(lengths) - 1, -1, -1):
            if lengths[cell] != length:
                length = lengths[cell]
                kept = np.exp(-length / lag)
            by_late = by_cells[cell, lane]
            by_lag[lane] += by_late * slopes[cell, lane]
            by_cells[cell, lane] += (by_waiting - by_late) * (lag / length * (1 - kept))
            by_waiting = by_late + kept * (by_waiting - by_late)
        by_cells[0, lane] += by_waiting * lag / lengths[0]
    for cell in range(len(lengths) or len(at)):
        for lane in range(lanes):
            if len(lengths):
                by_readings[at[cell + 1], lane] += by_cells[cell, lane]
                by_readings[at[cell], lane] -= by_cells[cell, lane]
            else:
                by_readings[at[cell], lane] += by_cells[cell, lane]
    return by_lag


@cache
def _compiled() -> list[Any]:
    table, reals = numba.float64[:, ::1], numba.float64[::1]
    layout = (numba.int64[::1], reals, numba.int64[:, ::1], reals)
    signatures = {
        _forward: (table, reals, numba.int64, *layout),
        _backward: (table, reals, table, table, *layout),
    }

    def compile_with(cached: bool) -> list[Any]:
        return [
            numba.njit([types], cache=cached, error_model="numpy")(function)  # type: ignore[call-overload]
            for function, types in signatures.items()
        ]

    return compile_cached(compile_with, "observation")
