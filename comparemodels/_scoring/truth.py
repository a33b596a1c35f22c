"""What happened, as a series for each location with a column for each target that is scored."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Reading, Series, Table, load_many, read_table
from .._data.load import ALL
from .._data.places import country_code
from .._data.reports import Column, Reports
from .._data.synthetic import MAKERS
from .._data.words import folded, quoted
from . import target_data
from .cells import columns_named, frame_as_table, header_of
from .hub import Hub, tables_in
from .matching import columns_meant, some, without_horizon
from .submitted import Account, Batch, Group

Key = tuple[str, Group]  # a target as the files have it
Dated = tuple[np.ndarray, Column]


@dataclass(frozen=True)
class Truth:
    locations: list[Series]
    refused: dict[str, str]
    columns: dict[Key, str]
    names: dict[str, str]  # of locations, by code


@dataclass(frozen=True, eq=False)
class Data:
    """What the user said about the data."""

    given: Any
    hub: Hub
    selection: Mapping[str, Any]  # the other arguments of `load_many`
    reading: Reading

    @property
    def location(self) -> list[str]:
        given = self.selection["location"] or []
        asked = [given] if isinstance(given, str) or not np.iterable(given) else given
        return [name for name in map(str, asked) if name.casefold() != ALL]

    @property
    def spelling(self) -> Reading:
        """The part of `reading` that holds for any table."""
        return Reading(**self.reading.model_dump(include={"date_order", "decimal", "encoding"}))

    @property
    def where(self) -> Group:
        return tuple((self.reading.where or {}).items())

    @cached_property
    def header(self) -> list[str]:
        if isinstance(self.given, pd.DataFrame):
            return list(map(str, self.given.columns))
        if isinstance(self.given, str | os.PathLike) and os.path.isfile(self.given):  # noqa: PTH113
            return header_of(Path(self.given), self.reading)
        return []

    def has_column(self, name: str) -> bool:
        return folded(name) in map(folded, self.header)

    def load(
        self, source: Any, location: list[str], where: Group = ()
    ) -> tuple[list[Series], dict[str, str]]:
        reading = self.reading.model_copy(update={"where": dict(where)})
        is_country = isinstance(source, str) and not self.header and country_code(source)
        location = location or ([] if is_country else [ALL])
        found, refused = load_many(
            source, **{**self.selection, "location": location, "reading": reading}
        )
        # A week is first published after it ends, so the version of that day would lack the last
        # week that the teams saw. The references get the latest version instead.
        return [
            replace(each, reports=replace(each.reports, revisions=())) for each in found
        ], refused


def truth_for(
    batches: list[Batch],
    chosen: Mapping[str, str | None],
    by_user: bool,
    data: Data,
    account: Account,
) -> Truth:
    """`chosen` holds the targets, each with the column that the user gave it, if any."""
    keys = list(dict.fromkeys((each.target, each.group) for each in batches))
    given = data.given
    if given is None:
        places = {place for each in batches for place in set(each.locations)}
        if files := target_data.hub_files(data.hub):
            return _from_hub(_readers(files, data), keys, chosen, by_user, data, account)
        if len(places) > 1 or not places <= MAKERS.keys():
            raise InputError(
                "There is nothing to score against: these forecasts lie in no hub that has "
                "target-data or data-truth. Give what happened with --data FILE."
            )
        given = places.pop()  # the forecasts say that they are of this synthetic series
    elif target_data.is_truth_folder(given):
        readers = _readers(target_data.files_in(Path(given)), data)
        return _from_hub(readers, keys, chosen, by_user, data, account)
    elif target_data.is_target_data(data.header) and not data.reading.columns:
        if isinstance(given, pd.DataFrame):
            readers = {"the DataFrame": cache(lambda: [frame_as_table(given)])}
        else:
            readers = _readers([Path(given)], data)
        return _from_hub(readers, keys, chosen, by_user, data, account)
    return _from_reader(given, keys, chosen, by_user, data, account)


def _from_reader(
    source: Any,
    keys: list[Key],
    chosen: Mapping[str, str | None],
    by_user: bool,
    data: Data,
    account: Account,
) -> Truth:
    _check_where(data.where, data.has_column, account)
    _check_groups(keys, data.has_column)
    loaded = {}
    for group in dict.fromkeys(group for _, group in keys):
        where = (*data.where, *group)
        loaded[group] = data.load(
            source, data.location, tuple(p for p in where if data.has_column(p[0]))
        )
    locations, refused = next(iter(loaded.values()))
    kinds = {name: kind for series in locations for name, kind in series.kinds.items()}
    meant = columns_meant(chosen, kinds, by_user, account)
    columns = _labelled({key: meant[key[0]] for key in keys if key[0] in meant})
    if set(columns.values()) <= kinds.keys():
        return Truth(locations, refused, columns, data.hub.names)

    parts: dict[str, tuple[Series, dict[str, Dated]]] = {}
    for (target, group), label in columns.items():
        for series in loaded[group][0]:
            if column := series.reports.columns.get(meant[target]):
                own = parts.setdefault(series.location, (series, {}))[1]
                own[label] = series.reports.ends, column
    joined = [replace(series, reports=_on_one_grid(own)) for series, own in parts.values()]
    return Truth(
        joined, {p: why for p, why in refused.items() if p not in parts}, columns, data.hub.names
    )


def _readers(files: list[Path], data: Data) -> dict[str, Callable[[], list[Table]]]:
    def read(path: Path) -> list[Table]:
        if not path.is_dir():
            return [read_table(path, data.spelling)]
        return [
            _with_partitions(read_table(p, data.spelling), p.relative_to(path))
            for p in tables_in(path, "**/*")
        ]

    return {str(path): cache(partial(read, path)) for path in files}


def _with_partitions(table: Table, path: Path) -> Table:
    """A folder named target=cases stands for a column."""
    for name, _, value in (unquote(part).partition("=") for part in path.parent.parts):
        if value and name not in table.header:
            cells = np.column_stack([table.cells, np.full(len(table.lines), value, dtype=object)])
            table = replace(table, header=[*table.header, name], cells=cells)
    return table


def _from_hub(
    readers: Mapping[str, Callable[[], list[Table]]],
    keys: list[Key],
    chosen: Mapping[str, str | None],
    by_user: bool,
    data: Data,
    account: Account,
) -> Truth:
    labels = _labelled({key: chosen[key[0]] or without_horizon(key[0]) or "cases" for key in keys})
    lone = len(readers) == len({without_horizon(target) for target, _ in keys}) == 1
    found: dict[str, target_data.Published] = {}
    for (target, group), label in labels.items():
        if label not in found and not target_data.is_cumulative(target):
            own = _search(readers, target, group, chosen[target], lone, data)
            if first := next(own, None):
                found[label] = first
    if lacking := [without_horizon(key[0]) for key, label in labels.items() if label not in found]:
        files = some(Path(name).name for name in readers)
        problem = f"The target data ({files}) have no new counts or rates for {some(lacking)}."
        if by_user or not found:
            raise InputError(
                f"{problem} Give them with --data FILE, and --targets 'TARGET=COLUMN'."
            )
        account.caveats.append(problem)
    columns = {key: label for key, label in labels.items() if label in found}
    headers = {folded(header) for each in found.values() for header in each.columns}
    _check_where(data.where, lambda name: folded(name) in headers, account)
    _check_groups(list(columns), lambda name: folded(name) in headers)

    names = {code: name for each in found.values() for code, name in each.names.items()}
    names = data.hub.names | names
    uses = Counter(names.values())  # counties share names
    names = {code: name for code, name in names.items() if uses[name] == 1}
    by_place: dict[str, dict[str, Dated]] = {}
    for label, each in found.items():
        for place, rows in each.rows.dropna(subset="value").groupby("location"):
            dates = rows["date"].to_numpy("datetime64[D]")
            own = by_place.setdefault(str(place), {})
            own[label] = dates, Column(each.kind, rows["value"].to_numpy(float))
    source = "; ".join(dict.fromkeys(each.label for each in found.values()))
    sha256 = "; ".join(dict.fromkeys(each.sha256 for each in found.values()))
    told = tuple(f"The outcomes of {label} are from {each.label}." for label, each in found.items())
    series = [
        Series(
            names.get(place, place) or "data",
            _on_one_grid(own),
            source,
            sha256,
            understood=told,
            as_reported=True,
        )
        for place, own in by_place.items()
    ]
    if not series:
        raise InputError(f"{source}: every value is missing.")
    asked = [
        names.get(part.strip(), part) for text in data.location for part in _parts(text, names)
    ]
    return Truth(*data.load(series, asked), columns, names)


def _parts(text: str, names: Mapping[str, str]) -> list[str]:
    return [text] if text in names.values() else text.split(",")


def _search(
    readers: Mapping[str, Callable[[], list[Table]]],
    target: str,
    group: Group,
    column: str | None,
    lone: bool,
    data: Data,
) -> Iterator[target_data.Published]:
    """A table says in a column which targets it holds, or else by its name."""
    units = str(data.hub.targets.get(target, {}).get("target_units", ""))
    spellings = [without_horizon(target), *filter(None, [column])]
    where = (*data.where, *group)
    for file, read in readers.items():
        named = lone or any(target_data.is_named_for(Path(file).name, each) for each in spellings)
        if not named and Path(file).is_file():
            header = header_of(Path(file), data.spelling)
            if "target" not in columns_named(header, target_data.HEADERS):
                continue
        if found := target_data.published(read(), spellings, where, column, units):
            yield found


def _labelled(columns: Mapping[Key, str]) -> dict[Key, str]:
    """Where a target has several groups, each is a target of its own: "cases (65+)"."""
    groups: dict[str, set[Group]] = {}
    for (_, group), column in columns.items():
        groups.setdefault(column, set()).add(group)
    return {
        (target, group): f"{column} ({', '.join(value for _, value in group)})"
        if group and len(groups[column]) > 1
        else column
        for (target, group), column in columns.items()
    }


def _check_where(where: Group, in_data: Callable[[str], bool], account: Account) -> None:
    for column, _ in where:
        if not in_data(column) and folded(column) not in account.columns_filtered:
            raise InputError(
                f"--where: neither the forecasts nor the data have a column {quoted(column)}."
            )


def _check_groups(keys: list[Key], in_data: Callable[[str], bool]) -> None:
    """Nothing says whether groups that the data lack share one outcome, or divide it."""
    values: dict[tuple[str, str], set[str]] = {}
    for target, group in keys:
        for column, value in group:
            values.setdefault((target, column), set()).add(value)
    for (_, column), own in values.items():
        if len(own) > 1 and not in_data(column):
            raise InputError(
                f"The forecasts are by {column} ({some(sorted(own))}), and the data have no such "
                f"column. Choose the one that the data describe, with --where {column}=VALUE."
            )


def _on_one_grid(columns: Mapping[str, Dated]) -> Reports:
    dates = np.unique(np.concatenate([each for each, _ in columns.values()]))
    days = 1 if (np.diff(dates).astype(int) % 7).any() else 7
    grid = np.arange(dates[0], dates[-1] + 1, days)

    def spread(at: np.ndarray, values: np.ndarray | None) -> np.ndarray | None:
        if values is None:
            return None
        filled = np.full(len(grid), np.nan)
        filled[np.searchsorted(grid, at)] = values
        return filled

    return Reports(
        grid,
        days,
        {
            name: replace(own, values=spread(at, own.values), totals=spread(at, own.totals))
            for name, (at, own) in columns.items()
        },
    )
