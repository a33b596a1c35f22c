"""One table of model output, in the hubverse's format or that of the hubs before it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._common.errors import InputError, unknown
from .._data import Table
from .._data.tables.numbers import is_blank
from .._data.words import folded, quoted
from .cells import columns_named, is_among, only, texts
from .checks import LEVEL_DECIMALS, QuantileRows
from .hub import Hub
from .submitted import DAY, STEP_DAYS, Batch

# The hubverse's name first, then those of other hubs and of the hubs before it.
HEADERS = {
    "model_id": ("model_id", "model"),
    "reference_date": ("reference_date", "origin_date", "forecast_date"),
    "target": ("target", "target_variable"),
    "horizon": ("horizon",),
    "location": ("location",),
    "target_end_date": ("target_end_date", "target_date", "horizon_end_date"),
    "output_type": ("output_type", "type"),
    "output_type_id": ("output_type_id", "quantile", "type_id"),
    "value": ("value",),
}
REQUIRED = ("reference_date", "output_type", "output_type_id", "value")
# These describe a forecast, and never tell two apart.
DESCRIPTIONS = ("", "location_name", "abbreviation", "population", "date", "as_of", "source")
NO_GROUPS = frozenset(map(folded, [*DESCRIPTIONS, *(h for each in HEADERS.values() for h in each)]))
OUTPUT_TYPES = ("quantile", "mean", "median", "cdf", "pmf", "sample", "point", "observed")
FURTHEST_WEEKS = 104
# The older hubs put the horizon in the target: "2 wk ahead inc death".
AHEAD = re.compile(r"(-?\d{1,4}) (wk|day) ahead (.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Wanted:
    """Which rows to read. Faults in the others harm nobody."""

    hub: Hub
    target: Callable[[str], bool]
    is_task: Callable[[str], bool]  # whether another column tells forecasts apart
    where: Mapping[str, str]


def by_model(table: Table, model: str) -> dict[str, Table]:
    at = _columns(table)
    if "model_id" not in at:
        return {model: table}
    codes, names = texts(table, at["model_id"])
    return {name: only(table, codes == code) for code, name in enumerate(names)}


def batches_in(table: Table, model: str, wanted: Wanted, skipped: dict[str, str]) -> list[Batch]:
    """`skipped` gains each target that has quantiles but is not read, with the reason if any."""
    at = _columns(table)
    codes, kinds = texts(table, at["output_type"])
    for code, kind in enumerate(kinds):
        if kind.casefold() not in OUTPUT_TYPES:
            where = table.where(int((codes == code).argmax()), at["output_type"])
            raise unknown("output type", kind, OUTPUT_TYPES, where)
    chosen = np.array([kind.casefold() == "quantile" for kind in kinds])[codes]
    headers = list(map(folded, table.header))
    for header, value in wanted.where.items():
        if folded(header) in headers:
            codes, values = texts(table, headers.index(folded(header)))
            chosen &= np.array([is_among(each, value) for each in values])[codes]

    codes, targets = _targets(table, at, wanted.hub)
    for code in np.unique(codes[chosen]):
        name, own = targets[code], chosen & (codes == code)
        if not wanted.target(name):
            skipped[name] = ""
        elif reason := _no_steps(table, at, own, wanted.hub.targets.get(name, {})):
            skipped[name] = reason
        else:
            continue
        chosen &= ~own
    return list(_batches(only(table, chosen), at, model, wanted)) if chosen.any() else []


def _no_steps(table: Table, at: dict[str, int], rows: np.ndarray, about: dict) -> str:
    timing = [at[name] for name in ("target_end_date", "horizon") if name in at]
    undated = timing and all(is_blank(cell) for each in timing for cell in table.cells[rows, each])
    if undated or about.get("is_step_ahead") is False:
        return "it has no horizon"
    if (unit := about.get("time_unit", "week")) not in tuple(STEP_DAYS):
        return f"it is by the {unit}"
    return ""


def _batches(table: Table, at: dict[str, int], model: str, wanted: Wanted) -> Iterator[Batch]:
    levels = _numbers(table, at["output_type_id"]).round(LEVEL_DECIMALS)
    outside = (levels < 0) | (levels > 1)
    _refuse(table, at["output_type_id"], outside, "a quantile level must lie between 0 and 1")
    # The least and greatest values bound no interval of WIS, and may be infinite.
    inner = (levels > 0) & (levels < 1)
    _refuse(table, at["output_type_id"], ~inner & ~inner.any(), "the median is missing")
    table, levels = only(table, inner), levels[inner]
    values, made_on = _numbers(table, at["value"]), table.dates(at["reference_date"])
    ends = table.dates(at["target_end_date"]) if "target_end_date" in at else None
    place, names = texts(table, at.get("location"))
    places = np.array(names, dtype=object)

    target, targets = _targets(table, at, wanted.hub)
    others = {
        header: texts(table, column)
        for column, header in enumerate(table.header)
        if folded(header) not in NO_GROUPS and wanted.is_task(header)
    }
    for rows in _positions(_numbered(target, *(codes for codes, _ in others.values()))):
        name = targets[target[rows[0]]]
        group = [(header, cells[codes[rows[0]]]) for header, (codes, cells) in others.items()]
        unit, zero, end = _timing(table, at, rows, name, wanted.hub, made_on, ends)
        forecasts = _numbered(place[rows], made_on[rows], end)
        describe = partial(_describe, name, places[place[rows]], end)
        given, grid = QuantileRows(
            table.label, forecasts, levels[rows], values[rows], table.lines[rows], describe
        ).by_forecast()
        first = grid.min(axis=1)
        yield Batch(
            table.label,
            model,
            name,
            tuple(sorted((header, cell) for header, cell in group if not is_blank(cell))),
            unit,
            places[place[rows[first]]],
            made_on[rows[first]],
            zero[first],
            end[first],
            table.lines[rows[first]],
            given,
            values[rows[grid]],
        )


def _describe(target: str, places: np.ndarray, ends: np.ndarray, row: int) -> str:
    place = f" in {quoted(places[row])}" if places[row] else ""
    return f"{quoted(target or 'the forecast')}{place} for {ends[row]}"


def _timing(
    table: Table,
    at: dict[str, int],
    rows: np.ndarray,
    target: str,
    hub: Hub,
    made_on: np.ndarray,
    ends: np.ndarray | None,
) -> tuple[str, np.ndarray, np.ndarray]:
    """One target's unit; and for each row, the ends of horizon 0 and of what is forecast."""
    made_on, ahead = made_on[rows], AHEAD.fullmatch(target)
    unit = hub.targets.get(target, {}).get("time_unit")
    unit = ("day" if ahead[2].lower() == "day" else "week") if ahead else unit
    column = at.get("target_end_date", at.get("horizon", at["reference_date"]))
    named = replace(table, cells=table.cells[:0], lines=table.lines[rows])
    if ends is not None:
        ends = ends[rows]
        unit = unit or ("day" if _counts_days(table, at, rows, ends, made_on) else "week")
    else:
        unit = unit or "week"
        steps = _numbers(only(table, rows), column)
        _refuse(named, column, steps % 1 != 0, f"a horizon must be a whole number of {unit}s")
        ends = made_on + np.clip(steps, -1e4, 1e4).astype(int) * STEP_DAYS[unit]
    far = np.abs(ends - made_on) > FURTHEST_WEEKS * 7 * DAY
    limit = f"this is past the limit of {FURTHEST_WEEKS} weeks from the reference date"
    _refuse(named, column, far, limit)
    step = STEP_DAYS[unit] * DAY
    if not ahead:
        return unit, made_on - (made_on - ends) % step, ends
    zero = ends - int(ahead[1]) * step
    cause = f"this is not {ahead[1]} {ahead[2]} ahead of the forecast date"
    _refuse(named, column, np.abs(zero - made_on) >= 7 * DAY, cause)
    return unit, zero, ends


def _counts_days(
    table: Table, at: dict[str, int], rows: np.ndarray, ends: np.ndarray, made_on: np.ndarray
) -> bool:
    """Whether the forecasts end on several weekdays, each `horizon` days after it was made."""
    if "horizon" not in at or not ((ends - ends[0]) % (7 * DAY)).any():
        return False
    horizons = pd.to_numeric(table.cells[rows, at["horizon"]], errors="coerce")
    return bool((horizons == (ends - made_on) / DAY).all())


def _columns(table: Table) -> dict[str, int]:
    at = columns_named(table.header, HEADERS)
    lacking = [name for name in REQUIRED if name not in at]
    if not {"target_end_date", "horizon"} & at.keys():
        lacking.append("target_end_date")
    if lacking:
        raise InputError(
            f"{table.label}, line {table.header_line}: no column named {' or '.join(lacking)}. "
            f"A hubverse file has {', '.join(list(HEADERS)[1:])}."
        )
    return at


def _targets(table: Table, at: dict[str, int], hub: Hub) -> tuple[np.ndarray, list[str]]:
    """A hub with one target needs no column for it."""
    codes, names = texts(table, at.get("target"))
    return codes, list(hub.targets) if "target" not in at and len(hub.targets) == 1 else names


def _numbered(*keys: np.ndarray) -> np.ndarray:
    """A number for each distinct combination, in the order of their first rows."""
    numbers = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key.astype(np.int64))
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def _positions(numbers: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def _numbers(table: Table, column: int) -> np.ndarray:
    numbers = table.numbers(column)
    _refuse(table, column, ~np.isfinite(numbers), "the number is missing")
    return numbers


def _refuse(table: Table, column: int, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{table.where(int(wrong.argmax()), column)}: {cause}.")
