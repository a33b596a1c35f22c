"""The truth, from files of target data."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from .._common.errors import InputError
from .._data import Series, Table, read_table
from .._data.reports import Column
from .._data.words import folded
from . import target_data
from .cells import columns_named, header_of
from .hub import tables_in
from .matching import some, without_horizon
from .submitted import Account, Group
from .truth import Data, Dated, Key, Truth, check_groups, check_where, labelled, on_one_grid


def readers_of(files: list[Path], data: Data) -> dict[str, Callable[[], list[Table]]]:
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


def from_hub(
    readers: Mapping[str, Callable[[], list[Table]]],
    keys: list[Key],
    chosen: Mapping[str, str | None],
    by_user: bool,
    data: Data,
    account: Account,
) -> Truth:
    labels = labelled({key: chosen[key[0]] or without_horizon(key[0]) or "cases" for key in keys})
    lone = len(readers) == len({without_horizon(target) for target, _ in keys}) == 1
    found: dict[str, target_data.Published] = {}
    for (target, group), label in labels.items():
        if label in found or target_data.is_cumulative(target):
            continue
        if first := next(_search(readers, target, group, chosen[target], lone, data), None):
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
    check_where(data.where, lambda name: folded(name) in headers, account)
    check_groups(list(columns), lambda name: folded(name) in headers)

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
            on_one_grid(own),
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
