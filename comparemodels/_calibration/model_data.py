"""What a model with strata or inputs needs from a series: its groups' counts, and its inputs."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.errors import InputError, unknown
from .._data import Reading, Series, Table
from .._data.headings import plain_name
from .._data.inputs import has_column, input_columns, inputs_table
from .._data.reports import DAYS_IN, Column
from .._models import Model, Stratum
from .._models.input_files import input_headings
from .._models.strata import band_of

_BY = re.compile(r"(\S+) by (.+)")


def group_targets(name: str, models: Sequence[Model]) -> list[str]:
    """'deaths by age' stands for a target for each group. Any other name stands for itself."""
    if not (found := _BY.fullmatch(name)):
        return [name]
    return [f"{found[1]}_{suffix}" for suffix in _stratum(found[2], models).suffixes]


def possible_targets(model: Model) -> set[str]:
    """With each group's, as the model names it and as a reader of data would."""
    plain = model.plain or model
    names = {*plain.targets, *plain.variables}
    endings = [e for s in model.strata for e in (*s.suffixes, *map(plain_name, s.groups))]
    return {*names, *model.variables, *(f"{name}_{end}" for name in names for end in endings)}


def counted_once(targets: Sequence[str], model: Model) -> list[str]:
    """Where the data have a sum and its groups: the groups if all are there, or else the sum."""
    found = {name: model.group_of(name) for name in targets}
    dropped: set[str] = set()
    for whole in targets:
        parts = {
            name: stratum for name, (of, stratum, _) in found.items() if of == whole and stratum
        }
        complete = any(len(stratum.groups) == len(parts) for stratum in parts.values())
        dropped |= {whole} if complete else parts.keys()
    return [name for name in targets if name not in dropped]


def _stratum(name: str, models: Sequence[Model]) -> Stratum:
    found = [{stratum.name: stratum for stratum in model.strata} for model in models]
    for model, strata in zip(models, found, strict=True):
        if name not in strata:
            raise unknown("stratum", name, strata, model.name)
        if strata[name].suffixes != found[0][name].suffixes:
            raise InputError(f"{model.name} and {models[0].name} have different groups by {name}.")
    if not found:
        raise InputError(f"A target by {name} needs a model that has that stratum.")
    return found[0][name]


def with_groups(series: Series, targets: Iterable[str], models: Sequence[Model]) -> Series:
    """With a column for each group of each target such as 'deaths by age'.

    The data's columns are named by the groups, with or without the target's name before them.
    Narrower age bands are added up.
    """
    for found in filter(None, map(_BY.fullmatch, targets)):
        stratum, columns = _stratum(found[2], models), dict(series.reports.columns)
        prefix = f"{found[1]}_"
        named = [name for name in columns if name.startswith(prefix)] or list(columns)
        labels = {name: name.removeprefix(prefix) for name in named}
        notes = []
        for group, suffix in zip(stratum.groups, stratum.suffixes, strict=True):
            if not (parts := _columns_of(group, suffix, labels)):
                raise InputError(
                    f"{series.label}: there are no {found[1]} of the group '{group}'. The data "
                    f"have {', '.join(named[:20])}{', ...' * (len(named) > 20)}. If a column names "
                    "each row's group, give it as --split."
                )
            own = [series.reports.columns[name] for name in parts]
            if len(own) > 1 and any(each.kind == "rate" for each in own):
                raise InputError(
                    f"{series.label}: the rates {', '.join(parts)} cannot be added up."
                )
            for name in parts:
                columns.pop(name, None)
            columns[prefix + suffix] = _sum(series, own, parts)
            notes += [f"{prefix}{suffix} is the sum of {', '.join(parts)}."] * (len(parts) > 1)
        reports = replace(series.reports, columns=columns)
        series = replace(series, reports=reports, understood=(*series.understood, *notes))
    return series


def _columns_of(group: str, suffix: str, labels: dict[str, str]) -> list[str]:
    """The group's own, or else bands that fill it with no gap."""
    same = [name for name, label in labels.items() if label.casefold() == suffix.casefold()]
    bands, wanted = _bands(labels), band_of(group)
    if same or wanted is None or not bands:
        return same or [n for n, label in labels.items() if label == plain_name(group)]
    inside = sorted(
        (*band, name) for name, band in bands.items() if wanted[0] <= band[0] <= wanted[1]
    )
    opens = [wanted[0], *(last + 1 for _, last, _ in inside)]
    fills = opens == [*(first for first, _, _ in inside), wanted[1] + 1]
    return [name for *_, name in inside] if fills else []


def _bands(labels: dict[str, str]) -> dict[str, tuple[float, float]]:
    """A column's name has lost its signs, so the oldest lone number is open, as 80+ was."""
    ages = {
        name: [int(number) for number in found.groups() if number]
        for name, label in labels.items()
        if (found := re.fullmatch(r"(?:ages?_)?(\d+)(?:_(?:to_)?(\d+)|_plus)?(?:_years?)?", label))
    }
    ranges = [each for each in ages.values() if len(each) == 2]
    bands: dict[str, tuple[float, float]] = {}
    for name, (first, *last) in ages.items():
        if last:
            bands[name] = first, last[0]
        elif first == max(map(max, ages.values())):
            bands[name] = first, math.inf
        else:  # '<5' beside '5-14', or a single year
            bands[name] = (0, first - 1) if any(first == r[0] for r in ranges) else (first, first)
    return bands


def _sum(series: Series, columns: Sequence[Column], names: Sequence[str]) -> Column:
    if len(columns) == 1:
        return columns[0]
    parts: dict[str, Any] = {}
    for part in ("values", "totals"):
        arrays = [getattr(column, part) for column in columns]
        parts[part] = None if any(each is None for each in arrays) else np.sum(arrays, axis=0)
    if all(each is None for each in parts.values()) or len({each.kind for each in columns}) > 1:
        raise InputError(
            f"{series.label}: {', '.join(names)} were not all read as the same kind of number. "
            "Say what they are with --counts, --cumulative or --levels."
        )
    return Column(columns[0].kind, **parts)


def with_inputs(
    series: Sequence[Series], models: Sequence[Model], given: Any, data: Any, reading: Reading
) -> list[Series]:
    """Each with the models' inputs: the columns of `given` (--inputs), or else of the data."""
    headings = input_headings(models)
    if given is not None and not headings:
        raise InputError("--inputs was given, but no model has [inputs].")
    if not headings or (given is None and all(each.inputs for each in series)):
        return list(series)
    # How the user writes dates and decimals holds for all their files.
    habits = Reading(date_order=reading.date_order, decimal=reading.decimal)
    tables = [] if given is None else [inputs_table(given, habits)]
    if not all(any(has_column(table, each) for table in tables) for each in headings):
        with suppress(InputError):  # a country, a folder, or what `data` returned
            tables.append(inputs_table(data, reading))
    carried = {e.column for model in models for e in model.inputs.values() if e.days.size}
    return [replace(each, inputs=_inputs_of(each, headings, tables, carried)) for each in series]


def _inputs_of(
    series: Series, headings: Sequence[str], tables: Sequence[Table], carried: set[str]
) -> dict[str, dict[str, Any]]:
    reports, found = series.reports, {}
    for heading in headings:
        table = next((each for each in tables if has_column(each, heading)), None)
        if table is not None:
            days_a_unit = float(DAYS_IN[reports.unit or "day"])
            frame = input_columns(table, [heading], series.location, days_a_unit).dropna()
            times, values, source = (
                frame.iloc[:, 0].to_numpy(),
                frame[heading].to_numpy(),
                table.label,
            )
        elif (column := reports.columns.get(heading)) is not None:
            values = np.asarray(column.totals if column.values is None else column.values)
            times = (reports.closes if reports.unit else reports.starts)[~np.isnan(values)]
            values, source = values[~np.isnan(values)], series.source
        elif heading in carried:
            continue
        else:
            looked = " or ".join(os.path.basename(e.label) for e in tables) or series.source  # noqa: PTH119
            raise InputError(
                f"The input '{heading}' is not a column of {looked}. Give a table that has it as "
                "--inputs, or name its heading as `column` in the model's [inputs]."
            )
        dated = times.dtype.kind == "M"
        if dated == bool(reports.unit):
            kinds = (
                "dates, and the data plain numbers"
                if dated
                else "plain numbers, and the data dates"
            )
            raise InputError(
                f"{source}: the times of '{heading}' are {kinds}. Use one or the other."
            )
        written = times.astype("datetime64[D]").astype(str) if dated else times
        found[heading] = {"times": written.tolist(), "values": values.tolist(), "source": source}
    return found
