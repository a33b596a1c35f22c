"""A hub's own target data: which file holds a target, and its values as last published."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Table
from .._data.reports import Kind
from .._data.words import folded, quoted
from .cells import columns_named, is_among, only, texts
from .hub import Hub, tables_in
from .matching import stem
from .submitted import Group

HEADERS = {
    "date": ("target_end_date", "date", "target_date", "truth_date", "time_idx"),
    "location": ("location",),
    "name": ("location_name",),
    "target": ("target", "target_variable"),
    "value": ("observation", "oracle_value", "value"),
    "as_of": ("as_of",),
    "output_type": ("output_type",),
}
# A file's name may leave out the disease, but not name another.
DISEASES = {"flu": "flu", "influenza": "flu", "rsv": "rsv"}
KINDS: dict[str, Kind] = {"count": "count", "proportion": "rate"}


@dataclass(frozen=True, eq=False)
class Published:
    """One target. `rows` has one `value` for each `location` and `date`."""

    label: str
    sha256: str
    kind: Kind
    rows: pd.DataFrame
    names: dict[str, str]  # of locations, by code
    columns: list[str]


def is_target_data(header: Sequence[str]) -> bool:
    """Whether these are the headings of the hubverse's time series or oracle output."""
    at = columns_named(header, HEADERS | {"value": HEADERS["value"][:-1]})
    return {"date", "value"} <= at.keys()


def files_in(folder: Path) -> list[Path]:
    """The time series first, since the references need a past that the oracle output lacks."""
    files = tables_in(folder, "*")
    # The older hubs keep cuts and earlier versions beside the files that count.
    files = [path for path in files if path.name.startswith("truth")] or files
    order = {"time-series": 0, "oracle-output": 2}
    files += [path for name in order if (path := folder / name).is_dir()]
    return sorted(files, key=lambda path: order.get(path.name.partition(".")[0], 1))


def hub_files(hub: Hub) -> list[Path]:
    if hub.root is None:
        return []
    for folder in (hub.root / "target-data", hub.root / "data-truth"):
        if files := files_in(folder):
            return files
    sources = sorted({path.parent for path in tables_in(hub.root, "data-truth/*/truth*")})
    if len(sources) > 1:
        choices = " or ".join(f"--data {each}" for each in sources)
        raise InputError(f"{hub.root}: its truth data have several sources. Choose {choices}.")
    return files_in(sources[0]) if sources else []


def is_truth_folder(data: object) -> bool:
    if not isinstance(data, str | os.PathLike) or not os.path.isdir(data):  # noqa: PTH112
        return False
    starts = ("truth", "target-", "time-series", "oracle-output")
    files = files_in(Path(data))
    return bool(files) and (
        Path(data).name == "target-data" or any(path.name.startswith(starts) for path in files)
    )


def is_named_for(file: str, target: str) -> bool:
    """As target-hospital-admissions.csv is for "wk inc flu hosp"."""
    words, wanted = stem(file), stem(target)
    ours, theirs = ({DISEASES[w] for w in each if w in DISEASES} for each in (wanted, words))
    theirs |= {"covid"} if "covid" in file.casefold() and ours else set()
    wanted = tuple(word for word in wanted if word not in DISEASES) or wanted
    return (
        bool(wanted)
        and theirs <= ours
        and is_cumulative(file) == is_cumulative(target)
        and all(any(word.startswith(start) for word in words) for start in wanted)
    )


def is_cumulative(name: str) -> bool:
    return bool({"cum", "cumulative"} & set(stem(name)))


def published(
    tables: Sequence[Table], targets: Sequence[str], group: Group, column: str | None, units: str
) -> Published | None:
    """The first of `targets` that these parts of one table hold, in `column` if there is one."""
    parts = [_part(table, targets, group, column, units in ("count", "")) for table in tables]
    found = [part for part in parts if part is not None]
    if not found:
        return None
    rows = pd.concat(found, ignore_index=True)
    keys = ["location", "date"]
    rows = rows[rows["as_of"] == rows.groupby(keys)["as_of"].transform("max")]
    rows = rows.drop_duplicates([*keys, "value"])
    for _, row in rows[rows.duplicated(keys)].head(1).iterrows():
        raise InputError(
            f"{row['file']}, line {row['line']}: {quoted(row['location'])} has a second value for "
            f"{row['date']:%Y-%m-%d}. If a column holds groups, choose one with --where "
            "COLUMN=VALUE."
        )
    values = rows["value"].dropna()
    shares = values.between(0, 1).all() and (values % 1).any()
    kind = KINDS.get(units, "level") if units else "rate" if shares else "count"
    label = tables[0].label if len(tables) == 1 else os.path.commonpath([t.label for t in tables])
    names = {code: name for code, name in zip(rows["location"], rows["name"], strict=True) if name}
    return Published(label, tables[0].sha256, kind, rows, names, tables[0].header)


def _part(
    table: Table, targets: Sequence[str], group: Group, column: str | None, whole: bool
) -> pd.DataFrame | None:
    at = columns_named(table.header, HEADERS)
    headers = list(map(folded, table.header))
    if column and folded(column) in headers:
        at["value"] = headers.index(folded(column))
    if not {"date", "value"} <= at.keys():
        return None
    chosen = np.ones(len(table.lines), dtype=bool)

    def keep(position: int, test: Callable[[str], bool]) -> None:
        codes, cells = texts(table, position)
        chosen[:] &= np.array(list(map(test, cells)))[codes]

    if "target" in at:
        held = texts(table, at["target"])[1]
        meant = [each for name in targets for each in held if each == name]
        meant += [each for name in targets for each in held if stem(each) == stem(name)]
        meant += held if len(held) == 1 and not targets[0] else []
        keep(at["target"], meant[:1].__contains__)
    if "output_type" in at:  # the oracle's other rows hold probabilities
        keep(at["output_type"], lambda kind: kind.casefold() not in ("pmf", "cdf"))
    for header, value in group:
        if folded(header) in headers:
            keep(headers.index(folded(header)), partial(is_among, values=value))
    if not chosen.any():
        return None
    table = only(table, chosen)
    labels = {name: texts(table, at.get(name)) for name in ("location", "name")}
    return pd.DataFrame(
        {
            **{
                name: np.array(cells, dtype=object)[codes]
                for name, (codes, cells) in labels.items()
            },
            "date": table.dates(at["date"]),
            "as_of": table.dates(at["as_of"]).astype(int) if "as_of" in at else 0,
            "value": table.numbers(at["value"], whole),
            "file": table.label,
            "line": table.lines,
        }
    )
