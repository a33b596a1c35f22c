"""Giving a model's inputs their values, from a table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._data.inputs import input_columns, inputs_table
from .model import Model


def input_headings(models: Iterable[Model]) -> list[str]:
    return list(dict.fromkeys(each.column for model in models for each in model.inputs.values()))


def reading_inputs(model: Model, source: Any, location: str | None = None) -> Model:
    """With values from a file or a DataFrame. A model with no start takes the first date's."""
    if source is None:
        return model
    if not model.inputs:
        raise InputError(f"--inputs was given, but {model.name} has no [inputs].")
    frame = input_columns(inputs_table(source), input_headings([model]), location)
    label = Path(source).name if isinstance(source, str | os.PathLike) else "the table of inputs"
    if model.start is None and "date" in frame:
        model = replace(model, start=frame["date"][0].date())
    columns = {}
    for heading in input_headings([model]):
        rows = frame[frame[heading].notna()]  # a blank is no report, and is passed over
        times = rows["date"].astype(str) if "date" in rows else rows["day"]
        columns[heading] = {"times": list(times), "values": list(rows[heading]), "source": label}
    return with_input_values(model, columns)


def with_input_values(model: Model, columns: Mapping[str, Mapping[str, Any]]) -> Model:
    """Each column has `times` (dates as text, or days), `values` and a `source`."""
    inputs = {}
    for name, declared in model.inputs.items():
        if column := columns.get(declared.column):
            origin, days = None, column["times"]
            if isinstance(days[0], str):
                dates = np.array(days, dtype="datetime64[D]")
                origin, days = dates[0].item(), (dates - dates[0]).astype(float)
            inputs[name] = declared.through(origin, days, column["values"], column["source"])
    return model.with_inputs(inputs) if inputs else model
