"""The one interface to every model."""

import json
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._common.files import PathLike
from .loading import extended, load_system
from .records import from_record, to_record
from .reproduction import reproduction_number, reproduction_parts
from .system import System


class Model(System):
    """A compartmental model, read from a file with `Model.load`.

    Public: `load`, `name`, `title`, `compartments`, `values`, `with_values`, `r0` and `r0_parts`.
    The other attributes serve the package, and may change.
    """

    @staticmethod
    def load(source: "PathLike | Model") -> "Model":
        """A shipped model by name, or a model file. "name:set" picks a named set of values."""
        return load_model(source)

    def r0(self, **values: Any) -> Any:
        """The basic reproduction number: a number, or an array if any value is an array.

        It is NaN for a model without an infection flow.
        """
        numbers = reproduction_number(self, self.check_values(values))
        return numbers if any(np.ndim(value) for value in values.values()) else float(numbers[0])

    def r0_parts(self) -> dict[str, float]:
        """What each infectious compartment adds to R0."""
        return {name: float(part[0]) for name, part in reproduction_parts(self).items()}

    def extended_by(self, child: Mapping[str, Any]) -> "Model":
        """With more outputs, flows and so on, given as the content of a file that extends it."""
        content = extended(self, {"extends": self.name, **child})
        return _as_model(from_record(to_record(self) | {"content": content}))

    @staticmethod
    def from_json(text: str) -> "Model":
        return _as_model(from_record(json.loads(text)))

    def to_json(self) -> str:
        """Everything needed to restore this model where its files are absent."""
        return json.dumps(to_record(self), default=str)

    @cached_property
    def _counting(self) -> "Model":
        return _as_model(from_record(to_record(self) | {"counts_infections": True}))

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled as text, so that equal models give equal bytes whatever has been cached on them.
        return Model.from_json, (self.to_json(),)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {' '.join(self.compartments)}>"


def load_model(source: PathLike | Model, beside: Path | None = None) -> Model:
    return source if isinstance(source, Model) else _as_model(load_system(source, beside))


def counting_infections(model: Model) -> Model:
    """With the outputs INFECTIONS and EVER_INFECTED, which are 0 if no flow infects.

    It may have more compartments, to tell first infections from later ones. So solve this model,
    and show the one that was given.
    """
    return model if model.counts_infections else model._counting


def _as_model(system: System) -> Model:
    return Model(**{field.name: getattr(system, field.name) for field in fields(system)})
