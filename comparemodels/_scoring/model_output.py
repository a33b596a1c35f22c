"""The forecasts in a hub, a folder, a file, a DataFrame or a result."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._common.errors import InputError, unknown
from .._data import Reading, Table, read_table
from .._data.words import folded
from .cells import frame_as_table
from .hub import OUTPUT_FOLDERS, TABLE_SUFFIXES, Hub, tables_in
from .hubverse import Wanted, batches_in, by_model
from .matching import some
from .submitted import STEP_DAYS, Account, Batch

ROUND = re.compile(r"(\d{4}-\d\d-\d\d)-?")
# A file may be dated this long before its round, where forecasts of two conventions meet.
NAME_SLACK = dt.timedelta(7)

Source: TypeAlias = Path | pd.DataFrame | xr.Dataset
Window = tuple[dt.date | None, dt.date | None]


def read_model_output(
    source: Source,
    models: Sequence[str],
    rounds: Window,
    wanted: Wanted,
    reading: Reading,
    account: Account,
) -> tuple[list[Batch], list[str]]:
    """The sound forecasts of these models, or of all; and the targets that were not wanted."""
    label = "the result" if isinstance(source, xr.Dataset) else "the DataFrame"
    label = str(source) if isinstance(source, Path) else label
    skipped: dict[str, str] = {}
    seen: dict[str, bool] = {}  # whether each model has any quantiles
    batches: list[Batch] = []
    if isinstance(source, xr.Dataset):
        batches = [each for each in _of_result(source) if each.model in (models or [each.model])]
        seen = dict.fromkeys(source["model"].values.tolist(), True)
    else:
        for file, folder, read in _tables(source, wanted.hub, models, rounds, reading):
            for model, table in _or_left_out(partial(_split, read, folder), file, folder, account):
                seen.setdefault(model, False)
                account.columns_filtered |= set(map(folded, table.header)) & set(
                    map(folded, wanted.where)
                )
                if model in (models or [model]):
                    others: dict[str, str] = {}
                    parse = partial(batches_in, table, model, wanted, others)
                    batches += (found := _or_left_out(parse, file, model, account))
                    seen[model] |= bool(found or others)
                    skipped |= others

    seen |= dict.fromkeys((model for _, model in account.left_out), True)
    for name in models:
        if name not in seen:
            raise unknown("model", name, seen, label)
        if not seen[name]:
            raise InputError(f"{label}: {name} has no quantiles, and only quantiles are scored.")
    if not any(seen.values()):
        where = " and passes --where" if wanted.where else ""
        raise InputError(
            f"{label}: no row has the output_type 'quantile'{where}, so none is scored."
        )
    if not models and (others_only := [name for name, has in seen.items() if not has]):
        account.understood.append(
            f"These have no quantiles, and are not scored: {some(others_only)}."
        )
    reasons = [f"'{name}' is not scored: {why}." for name, why in skipped.items() if why]
    if reasons and not batches and not account.left_out:
        raise InputError(f"{label}: {reasons[0]}")
    account.understood += reasons
    return account.sound(batches), [name for name, why in skipped.items() if not why]


def _or_left_out(read: Callable[[], list], file: str, model: str, account: Account) -> list:
    try:
        return read()
    except InputError as fault:
        account.leave_out(file, model, fault)
        return []


def _split(read: Callable[[], Table], folder: str) -> list[tuple[str, Table]]:
    return list(by_model(read(), folder).items())


def _tables(
    source: Path | pd.DataFrame, hub: Hub, models: Sequence[str], rounds: Window, reading: Reading
) -> Iterator[tuple[str, str, Callable[[], Table]]]:
    """Each file's label, the model that its place names, and a way to read it."""
    if isinstance(source, pd.DataFrame):
        yield "the DataFrame", "model", partial(frame_as_table, source)
        return
    files = _files(source, hub)
    # Otherwise a model_id column may name the model.
    if models and (hub.tasks or set(models) <= set(files.values())):
        for name in set(models) - set(files.values()):
            raise unknown("model", name, dict.fromkeys(files.values()), str(source))
        files = {path: model for path, model in files.items() if model in models}
    if hub.root and not (files := {p: m for p, m in files.items() if _may_lie_in(p, rounds)}):
        raise InputError(f"{source}: no file is of a round in --rounds.")
    for path, model in files.items():
        yield str(path), model, partial(read_table, path, reading)


def _files(source: Path, hub: Hub) -> dict[Path, str]:
    """Each file with its model's name: that of its folder, or else its own without the round."""
    if not source.exists():
        raise InputError(f"{source}: no such folder or file.")
    root = hub.output if hub.output and source == hub.root else source
    paths = [root]
    if root.is_dir():
        arrow = [*root.glob("*.arrow"), *root.glob("*/*.arrow")]  # to be named, not passed over
        paths = sorted([*tables_in(root, "*", "*/*"), *arrow])
    if not paths:
        raise InputError(f"{source}: no model-output/MODEL/*.csv files here.")
    outputs = (*OUTPUT_FOLDERS, hub.output and hub.output.name)
    return {
        path: path.absolute().parent.name
        if root in path.parents[1:2] or path.absolute().parent.parent.name in outputs
        else _own_name(path) or path.resolve().parent.name
        for path in paths
    }


def _own_name(path: Path) -> str:
    suffix = next((each for each in TABLE_SUFFIXES if path.name.lower().endswith(each)), "")
    stem = path.name[: -len(suffix)] if suffix else path.stem
    return stem[found.end() :] if (found := ROUND.match(stem)) else stem


def _may_lie_in(path: Path, rounds: Window) -> bool:
    first, last = rounds
    with suppress(ValueError, OverflowError):
        if found := ROUND.match(path.name):
            day = dt.date.fromisoformat(found[1])
            return (first or day) - NAME_SLACK <= day <= (last or day)
    return True


def _of_result(result: xr.Dataset) -> Iterator[Batch]:
    if "predicted" not in result or "level" not in result.dims or "target_end_date" not in result:
        raise InputError("This Dataset is not a result of forecast, backtest or score.")
    axes = ("location", "reference_date", "horizon")
    unit = result.attrs.get("horizon_unit", "week")
    ends = result["target_end_date"].transpose(*axes).values.astype("datetime64[D]")
    made_on = result["reference_date"].values.astype("datetime64[D]")
    for model in result["model"].values.tolist():
        for target in result["target"].values.tolist():
            own = result.sel(model=model, target=target)
            quantiles = own["predicted"].transpose(*axes, "level").values
            known = np.isfinite(quantiles)
            if "submitted" in own:
                known &= own["submitted"].values.astype(bool)[:, None, None, None]
            where = np.nonzero(known.any(axis=-1))
            patterns, pattern = np.unique(np.packbits(known[where], 1), True, True, axis=0)[1:]
            for number, first in enumerate(patterns):
                place, origin, horizon = at = tuple(
                    each[pattern.ravel() == number] for each in where
                )
                has = known[where][first]
                yield Batch(
                    "the result",
                    model,
                    target,
                    (),
                    unit,
                    result["location"].values.astype(object)[place],
                    made_on[origin],
                    ends[at] - result["horizon"].values[horizon] * STEP_DAYS[unit],
                    ends[at],
                    np.zeros(len(place), dtype=int),
                    result["level"].values[has],
                    quantiles[at][:, has],
                )
