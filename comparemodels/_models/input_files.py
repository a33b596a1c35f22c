"""Giving a model's inputs their values, from a table."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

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
    label = os.fspath(source) if isinstance(source, str | os.PathLike) else "the table of inputs"
    if model.start is None and "date" in frame:
        model = replace(model, start=frame["date"][0].date())
    return with_input_values(model, frame, label)


def with_input_values(model: Model, frame: pd.DataFrame, label: str) -> Model:
    """`frame` is as `input_columns` gives it. A blank is no report, and is passed over."""
    inputs = {}
    for name, declared in model.inputs.items():
        rows = frame[frame[declared.column].notna()]
        if "date" in rows:
            dates = rows["date"].to_numpy().astype("datetime64[D]")
            origin, days = dates[0].item(), (dates - dates[0]).astype(float)
        else:
            origin, days = None, rows["day"]
        inputs[name] = declared.through(origin, days, rows[declared.column], label)
    return model.with_inputs(inputs)
