"""From a method's runs to a table of indices, with constant outputs and failed runs labelled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .methods import Estimate, Method

CONSTANT = "constant"
WITHHELD = "withheld: failed runs"
UNDEFINED = "undefined: the output is 0"
NOT_MONOTONE = "not monotone"
NOTES = ("", CONSTANT, WITHHELD, UNDEFINED, NOT_MONOTONE)

NUMBERS = ("value", "low", "high", "p_value", "p_adjusted", "rank_r2")
# A spread below this share of the output's size is rounding, as in a conserved total.
ROUNDING = 1e-11
# A long series is analysed some days at a time, so that working copies stay small.
BLOCK_VALUES = 2_000_000
HALVINGS = 4

Rows = dict[str, np.ndarray]


def indices_of(
    method: Method, samples: np.ndarray, outputs: np.ndarray, *, pairs: bool = True
) -> pd.DataFrame:
    """A row for each index, parameter and column of `outputs`, where NaN is a failed run."""
    if not len(samples) == len(outputs) == method.runs:
        raise ValueError(f"This {method.title} design has {method.runs} runs, not {len(outputs)}.")
    return _table(list(_analyse(replace(method, with_pairs=pairs), samples, outputs)))


def convergence_of(method: Method, samples: np.ndarray, outputs: np.ndarray) -> pd.DataFrame:
    """The main index again from the first half of the sample, the first quarter, and so on."""
    parts = []
    for halvings in range(HALVINGS + 1):
        smaller = replace(method, size=method.size >> halvings, with_pairs=False)
        if smaller.size >= method.least_size:
            parts += [
                rows | {"halvings": np.full(len(rows["index"]), halvings)}
                for rows in _analyse(smaller, samples[: smaller.runs], outputs[: smaller.runs])
                if method.main_index in rows["index"][:1]
            ]
    return _table(parts)


def _table(parts: list[Rows]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _blocks(outputs: np.ndarray) -> Iterator[list[int]]:
    """Columns that can be analysed together: a few at a time, in which the same runs failed."""
    width = max(1, BLOCK_VALUES // len(outputs))
    for first in range(0, outputs.shape[1], width):
        alike: dict[bytes, list[int]] = {}
        for column, finite in enumerate(np.isfinite(outputs[:, first : first + width]).T, first):
            alike.setdefault(np.packbits(finite).tobytes(), []).append(column)
        yield from alike.values()


def _analyse(method: Method, samples: np.ndarray, outputs: np.ndarray) -> Iterator[Rows]:
    for columns in _blocks(outputs):
        inputs, values = samples, outputs[:, columns]
        good = np.isfinite(values[:, 0])
        withheld = not good.all() and (method.needs_every_run or good.sum() < method.least_size)
        if withheld:
            values = np.ones_like(values)  # gives the table its rows; none of its numbers is kept
        elif not good.all():
            inputs, values = samples[good], values[good]
        constant = np.ptp(values, axis=0) <= ROUNDING * np.abs(values).max(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            estimates = method.analyse(inputs, values)
        for estimate in estimates:
            rows = _rows(estimate, constant, withheld)
            yield rows | {"column": np.tile(columns, len(estimate.parameters))}


def _rows(estimate: Estimate, constant: np.ndarray, withheld: bool) -> Rows:
    shape = estimate.value.shape
    missing = np.full(shape, np.nan)
    low, high = estimate.margin or (missing, missing)
    found = {"value": estimate.value, "low": low, "high": high, **estimate.extras}
    flat = np.broadcast_to(constant, shape)
    columns = {}
    for name in NUMBERS:
        is_zero = name == "value" or (name in ("low", "high") and estimate.margin is not None)
        if_flat = 0.0 if is_zero and not withheld else np.nan
        columns[name] = np.where(flat, if_flat, found.get(name, missing)).ravel()
    note = np.select(
        [np.full(shape, withheld), flat, np.isnan(estimate.value), found.get("turns", flat)],
        [WITHHELD, CONSTANT, UNDEFINED, NOT_MONOTONE],
        "",
    )
    partners = estimate.partners or [""] * shape[0]
    return {
        "index": np.full(note.size, estimate.index),
        "parameter": np.repeat(estimate.parameters, shape[1]),
        "partner": np.repeat(partners, shape[1]),
        **columns,
        "note": note.ravel(),
    }
