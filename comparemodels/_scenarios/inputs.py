"""Inputs from files, read into the models and scenarios so that a result reruns without them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._calibration.fitted import Fit
from .._common.documents import Document, Place
from .._common.errors import InputError
from .._data.inputs import has_column, input_columns, inputs_table
from .._models import reading_inputs


def with_inputs(fits: Sequence[Fit], source: Any) -> list[Fit]:
    """With the values of --inputs, in each model that takes some."""
    if source is not None and any(fit.fitted for fit in fits):
        raise InputError(
            "A fit holds the inputs that it was fitted with, so it takes no --inputs. "
            "A scenario can shift, scale or replace them."
        )
    taking = [fit for fit in fits if fit.model.inputs] or fits
    return [replace(f, model=reading_inputs(f.model, source)) if f in taking else f for f in fits]


def with_replacements_read(document: Document, fit: Fit, folder: Path) -> Document:
    def series(name: str, source: Any, place: Place) -> dict[str, float]:
        try:
            is_frame = isinstance(source, pd.DataFrame | pd.Series)
            table = inputs_table(source if is_frame else folder / Path(source).expanduser())
            declared = fit.model.inputs.get(name)
            column = declared.column if declared and has_column(table, declared.column) else name
            rows = input_columns(table, [column], fit.location or None).dropna()
        except InputError as mistake:
            raise document.error(place, str(mistake)) from None
        moments = rows["date"].to_numpy().astype("M8[D]") if "date" in rows else rows["day"]
        return dict(zip(map(str, moments), map(float, rows[column]), strict=True))

    def read(value: Any, place: tuple[Any, ...]) -> Any:
        if place[2::2] == ("events", "replace") and len(place) == 6:
            if isinstance(value, str | os.PathLike | pd.DataFrame | pd.Series):
                return series(place[-1], value, place)
            if isinstance(value, Mapping):  # from Python, the keys may be dates or numbers
                return {str(moment): each for moment, each in value.items()}
        if isinstance(value, Mapping):
            return {key: read(each, (*place, key)) for key, each in value.items()}
        if isinstance(value, list):
            return [read(each, (*place, index)) for index, each in enumerate(value)]
        return value

    return replace(document, content=read(document.content, ()))
