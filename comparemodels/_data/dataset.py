"""Series as an xarray Dataset or a table, and back again."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from .._common.errors import InputError
from .grid import Figures, on_grid
from .intervals import Timing
from .remarks import Remarks
from .reports import DAYS_IN, Floats, Times
from .series import Series

UNITS = {"count": "count per interval", "rate": "share, 0 to 1", "level": "level"}


@dataclass(frozen=True, eq=False)
class _Shown:
    """A series as `data` shows it: in its regular days or weeks, or else at its own times."""

    start: Times
    end: Times
    values: dict[str, Floats]
    account: tuple[str, ...]
    spread: bool  # gaps in running totals are filled

    @classmethod
    def of(cls, series: Series) -> "_Shown":
        timeline = series.timeline(series.names)
        if series.regular and timeline.step == series.step:
            series = _from_first_row(series)
            seen = series.observe(series.names, series.step)
            return cls(seen.start, seen.end, seen.values, series.account_of(series.names), True)
        start = (timeline.opens / DAYS_IN[timeline.unit]).round(9)
        if timeline.origin is not None:
            start = np.datetime64(timeline.origin) + timeline.opens.astype(int)
        values = {name: record.values for name, record in timeline.records.items()}
        return cls(start, timeline.labels, values, timeline.account, False)


def _from_first_row(series: Series) -> Series:
    """Of a user's own table, only zeros before the first case go unshown."""
    if series.start is not None or not series.points_out or not series.as_reported:
        return series
    whole = replace(series, start=series.reports.starts[0].item())
    seen = whole.observe(series.names, series.step)
    before = seen.start < np.datetime64(series.first_date)
    if all(np.isnan(each[before]).all() for each in seen.values.values()):
        return whole
    counts = [each > 0 for name, each in seen.values.items() if seen.kinds[name] == "count"]
    earlier = before & np.any(counts, axis=0)
    return replace(series, start=seen.start[earlier][0].item()) if earlier.any() else series


def to_dataset(found: list[Series], refused: Mapping[str, str]) -> xr.Dataset:
    observed = list(map(_Shown.of, found))
    time = np.unique(np.concatenate([each.end for each in observed]))
    kinds = {name: kind for each in found for name, kind in each.kinds.items()}
    values = {name: np.full((len(found), len(time)), np.nan) for name in kinds}
    for row, each in enumerate(observed):
        for name in each.values:
            values[name][row, np.searchsorted(time, each.end)] = each.values[name]
    about = {"long_name": "last day of interval"}
    if unit := found[0].reports.unit:
        about = {"long_name": f"time, in {unit}s"}
    pairs = list(zip(found, observed, strict=True))
    remarks: dict[str, list[tuple[str, ...]]] = {
        "understood": [series.understood for series in found],
        "warnings": [series.warnings_of(series.names) for series in found],
        "repairs": [series.repairs_of(series.names, each.spread) for series, each in pairs],
        "account": [(" ".join(each.account),) for each in observed],
    }
    return xr.Dataset(
        {
            name: (("location", "time"), values[name], {"kind": kind, "units": UNITS[kind]})
            for name, kind in kinds.items()
        },
        coords={
            "location": [series.location for series in found],
            "time": ("time", time if unit else time.astype("datetime64[s]"), about),
            "population": ("location", [series.population or np.nan for series in found]),
        },
        attrs={
            "source": "; ".join(dict.fromkeys(series.source for series in found)),
            "credit": " ".join(dict.fromkeys(series.credit for series in found)),
            "synthetic": int(any(series.synthetic for series in found)),
            **{key: "\n".join(_for_each(found, each)) for key, each in remarks.items()},
            "refused": "\n".join(f"{name} is left out: {why}" for name, why in refused.items()),
            # The reports before repair, so that a backtest can repair them as at each origin.
            "reports": json.dumps([series.to_json() for series in found]),
        },
    )


def from_dataset(dataset: xr.Dataset) -> list[Series]:
    """The series in what `to_dataset` made, after any selection or change by the user."""
    if "reports" not in dataset.attrs or not {"location", "time"} <= set(dataset.coords):
        raise InputError(
            "data: this Dataset did not come from comparemodels.data(), or has lost its "
            "attributes. Give a pandas DataFrame instead, such as dataset.to_dataframe()."
        )
    saved = {each["location"]: each for each in json.loads(dataset.attrs["reports"])}
    if "location" not in dataset.dims:
        dataset = dataset.expand_dims("location")
    found = []
    for name in dataset["location"].values.tolist():
        if name not in saved or "time" not in dataset.dims or not dataset.sizes["time"]:
            raise InputError(f"data: the Dataset has no series for '{name}'.")
        found.append(_as_selected(Series.from_json(saved[name]), dataset.sel(location=name)))
    return found


def to_frame(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each interval, with its location if there are several or the data are synthetic."""
    found = from_dataset(dataset)
    frames = []
    for series in found:
        each = _Shown.of(series)
        form = float if series.reports.unit else str
        dates = {"start": each.start.astype(form), "end": each.end.astype(form)}
        frames.append(pd.DataFrame({**dates, **each.values, "location": series.location}))
    frame = pd.concat(frames, ignore_index=True)
    location = frame.pop("location")
    for name in frame.columns[0 if found[0].reports.unit else 2 :]:
        whole = (frame[name].dropna() % 1 == 0).all()
        frame[name] = frame[name].astype("Int64") if whole else frame[name].round(12)
    return frame.assign(location=location) if len(found) > 1 or found[0].synthetic else frame


def _as_selected(series: Series, dataset: xr.Dataset) -> Series:
    dataset = dataset.sortby("time")
    time = dataset["time"].values.astype(series.reports.ends.dtype)
    given = {str(name): each.values.astype(float) for name, each in dataset.data_vars.items()}
    if any(values.shape != time.shape for values in given.values()):
        raise InputError("data: every variable of the Dataset must run over time.")
    if "population" in dataset.coords and dataset["population"] > 0:
        series = replace(series, population=float(dataset["population"]))
    kinds = series.kinds

    whole = _Shown.of(series)
    ours, theirs = (whole.end >= time[0]) & (whole.end <= time[-1]), np.isin(time, whole.end)
    given = {n: values for n, values in given.items() if n in kinds or not np.isnan(values).all()}
    if (
        given
        and ours.any()
        and all(
            name in kinds
            and np.array_equal(values[theirs], whole.values[name][ours], equal_nan=True)
            for name, values in given.items()
        )
    ):
        columns = {name: series.reports.columns[name] for name in series.names if name in given}
        series = replace(series, reports=replace(series.reports, columns=columns))
        if not ours[0]:
            starts = whole.end if series.reports.unit else whole.start
            series = replace(series, start=starts[ours][0].item())
        return series if ours[-1] else series.cut(time[-1].item())

    known = ~np.isnan(list(given.values())).all(axis=0)
    lengths, reports = None, series.reports
    if not whole.spread and theirs[known].all():
        at = np.searchsorted(whole.end, time[known])
        lengths = (whole.end[at] - whole.start[at]).astype(float)
        lengths = lengths * DAYS_IN[reports.unit] if reports.unit else lengths + 1
    figures = [
        Figures(
            name,
            dataset[name].attrs.get("kind", kinds.get(name, "count")),
            False,
            time[known],
            values[known],
            lengths,
        )
        for name, values in given.items()
    ]
    return replace(
        series,
        reports=on_grid(
            figures, Timing(reports.unit, "end", absent="missing"), "the Dataset", Remarks()
        ),
        source=f"{series.source}, changed in Python",
        understood=(
            *series.understood,
            "The values were changed after reading, and are used as given.",
        ),
        as_reported=True,
        points_out=False,
        doubts=(),
    )


def _for_each(found: list[Series], sentences: list[tuple[str, ...]]) -> list[str]:
    """What all locations share once, and the rest under each one's name."""
    shared = [text for text in sentences[0] if all(text in others for others in sentences)]
    return shared + [
        f"{series.location}: {text}"
        for series, own in zip(found, sentences, strict=True)
        for text in own
        if text not in shared
    ]
