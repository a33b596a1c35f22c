"""A command's settings as JSON, and back.

Models and series are long, so they are stored apart and the settings refer to them by position.
What JSON lacks is a table with one key that starts with `$`, such as {"$date": "2021-03-01"}.
"""

import base64
import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data import Series
from .._models import Model

# Longer arrays are stored as bytes, which is some fifty times quicker.
LONGEST_READABLE_ARRAY = 100
# Stands for an input that the result's own variables hold, and that is too large to save twice.
THE_RESULT = "(held in this result)"


class Encoder:
    """Turns settings into JSON types, and collects the models and series that they hold."""

    def __init__(self) -> None:
        self.models: list[Model] = []
        self.series: list[Series] = []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[D]")
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Model):
            return {"$model": _position(value, self.models)}
        if isinstance(value, Series):
            return {"$series": _position(value, self.series)}
        if isinstance(value, dt.datetime):
            return {"$time": value.isoformat()}
        if isinstance(value, dt.date):
            return {"$date": value.isoformat()}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, np.ndarray):
            return {"$array": self._array(value)}
        if isinstance(value, pd.DataFrame):
            return {"$table": self.encode({name: value[name].to_numpy() for name in value})}
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            if all(isinstance(key, str) and not key.startswith("$") for key in value):
                return {key: self.encode(item) for key, item in value.items()}
            return {"$pairs": self.encode(list(value.items()))}
        raise TypeError(f"A setting of type {type(value).__name__} cannot be saved.")

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        layout = {"dtype": array.dtype.str, "shape": array.shape}
        if array.dtype.kind == "O":
            return layout | {"values": self.encode(array.ravel().tolist())}
        if array.size > LONGEST_READABLE_ARRAY:
            return layout | {"base64": base64.b64encode(array.tobytes()).decode()}
        readable = array.astype(str) if array.dtype.kind == "M" else array
        return layout | {"values": readable.ravel().tolist()}


def decode(value: Any, models: Sequence[Model], series: Sequence[Series]) -> Any:
    if isinstance(value, list):
        return [decode(item, models, series) for item in value]
    if not isinstance(value, dict):
        return value
    match {key: decode(item, models, series) for key, item in value.items()}:
        case {"$model": position}:
            return models[position]
        case {"$series": position}:
            return series[position]
        case {"$time": text}:
            return dt.datetime.fromisoformat(text)
        case {"$date": text}:
            return dt.date.fromisoformat(text)
        case {"$array": {"dtype": dtype, "shape": shape, "values": values}}:
            return np.array(values, dtype).reshape(shape)
        case {"$array": {"dtype": dtype, "shape": shape, "base64": text}}:
            return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
        case {"$table": columns}:
            return pd.DataFrame(columns)
        case {"$pairs": pairs}:
            return dict(pairs)
        case table:
            return table


def _position(item: Any, items: list[Any]) -> int:
    for position, other in enumerate(items):
        if other is item:
            return position
    items.append(item)
    return len(items) - 1
