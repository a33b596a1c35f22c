"""Where the truth comes from: the hub, a table in a hub's form, or any other data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from .._common.errors import InputError
from .._data import Series
from .._data.synthetic import MAKERS
from . import target_data
from .cells import frame_as_table
from .hub_truth import from_hub, readers_of
from .matching import columns_meant
from .submitted import Account, Batch
from .truth import Data, Dated, Key, Truth, check_groups, check_where, labelled, on_one_grid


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
            return from_hub(readers_of(files, data), keys, chosen, by_user, data, account)
        if len(places) > 1 or not places <= MAKERS.keys():
            raise InputError(
                "There is nothing to score against: these forecasts lie in no hub that has "
                "target-data or data-truth. Give what happened with --data FILE."
            )
        given = places.pop()  # the forecasts say that they are of this synthetic series
    elif target_data.is_truth_folder(given):
        readers = readers_of(target_data.files_in(Path(given)), data)
        return from_hub(readers, keys, chosen, by_user, data, account)
    elif target_data.is_target_data(data.header) and not data.reading.columns:
        if isinstance(given, pd.DataFrame):
            readers = {"the DataFrame": cache(lambda: [frame_as_table(given)])}
        else:
            readers = readers_of([Path(given)], data)
        return from_hub(readers, keys, chosen, by_user, data, account)
    return _from_reader(given, keys, chosen, by_user, data, account)


def _from_reader(
    source: Any,
    keys: list[Key],
    chosen: Mapping[str, str | None],
    by_user: bool,
    data: Data,
    account: Account,
) -> Truth:
    check_where(data.where, data.has_column, account)
    check_groups(keys, data.has_column)
    loaded = {}
    for group in dict.fromkeys(group for _, group in keys):
        where = (*data.where, *group)
        loaded[group] = data.load(
            source, data.location, tuple(p for p in where if data.has_column(p[0]))
        )
    locations, refused = next(iter(loaded.values()))
    kinds = {name: kind for series in locations for name, kind in series.kinds.items()}
    meant = columns_meant(chosen, kinds, by_user, account)
    columns = labelled({key: meant[key[0]] for key in keys if key[0] in meant})
    if set(columns.values()) <= kinds.keys():
        return Truth(locations, refused, columns, data.hub.names)

    parts: dict[str, tuple[Series, dict[str, Dated]]] = {}
    for (target, group), label in columns.items():
        for series in loaded[group][0]:
            if column := series.reports.columns.get(meant[target]):
                own = parts.setdefault(series.location, (series, {}))[1]
                own[label] = series.reports.ends, column
    joined = [replace(series, reports=on_one_grid(own)) for series, own in parts.values()]
    return Truth(
        joined, {p: why for p, why in refused.items() if p not in parts}, columns, data.hub.names
    )
