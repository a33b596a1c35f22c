"""From a method's runs to a table of indices, with constant outputs and failed runs labelled."""

from collections.abc import Callable, Iterator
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


def indices_of(
    method: Method, samples: np.ndarray, outputs: np.ndarray, *, pairs: bool = True
) -> pd.DataFrame:
    """A row for each index, parameter and column of `outputs`, where NaN is a failed run."""
    if not len(samples) == len(outputs) == method.runs:
        raise ValueError(f"This {method.title} design has {method.runs} runs, not {len(outputs)}.")
    method = replace(method, with_pairs=pairs)
    width = max(1, BLOCK_VALUES // len(outputs))
    tables = [
        table.assign(column=first + table["column"])
        for first in range(0, outputs.shape[1], width)
        for table in _analyse_block(method, samples, outputs[:, first : first + width])
    ]
    return pd.concat(tables, ignore_index=True)


def convergence_of(method: Method, samples: np.ndarray, outputs: np.ndarray) -> pd.DataFrame:
    """The main index again from the first half of the sample, the first quarter, and so on."""
    tables = []
    for halvings in range(HALVINGS + 1):
        part = replace(method, size=method.size >> halvings)
        if part.size >= method.least_size:
            table = indices_of(part, samples[: part.runs], outputs[: part.runs], pairs=False)
            tables.append(table[table["index"] == method.main_index].assign(halvings=halvings))
    return pd.concat(tables, ignore_index=True)


def analyse_function(
    function: Callable[[dict[str, np.ndarray]], np.ndarray], method: Method, seed: int = 0
) -> pd.DataFrame:
    """The indices of a function that takes an array for each parameter, by index and parameter."""
    samples = method.sample(seed)
    outputs = np.asarray(function(method.factors.by_name(samples)), dtype=float)
    table = indices_of(method, samples, outputs[:, None])
    return table.drop(columns="column").set_index(["index", "parameter"]).sort_index()


def _analyse_block(
    method: Method, samples: np.ndarray, outputs: np.ndarray
) -> Iterator[pd.DataFrame]:
    finite = np.isfinite(outputs)
    sharing_failures: dict[bytes, list[int]] = {}
    for column in range(outputs.shape[1]):
        sharing_failures.setdefault(np.packbits(finite[:, column]).tobytes(), []).append(column)
    for columns in sharing_failures.values():
        good, inputs, values = finite[:, columns[0]], samples, outputs[:, columns]
        withheld = not good.all() and (method.needs_every_run or good.sum() < method.least_size)
        if withheld:
            values = np.ones_like(values)  # gives the table its rows; none of its numbers is kept
        elif not good.all():
            inputs, values = samples[good], values[good]
        constant = np.ptp(values, axis=0) <= ROUNDING * np.abs(values).max(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            estimates = method.analyse(inputs, values)
        for estimate in estimates:
            table = _rows(estimate, constant, withheld)
            yield table.assign(column=np.tile(columns, len(estimate.parameters)))


def _rows(estimate: Estimate, constant: np.ndarray, withheld: bool) -> pd.DataFrame:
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
    return pd.DataFrame(
        {
            "index": estimate.index,
            "parameter": np.repeat(estimate.parameters, shape[1]),
            "partner": np.repeat(partners, shape[1]),
            **columns,
            "note": note.ravel(),
        }
    )
