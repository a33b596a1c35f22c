"""The CSV files that a stratum names, read into its table, so that a model needs them only once."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.documents import Document
from ..._common.errors import InputError
from ..._data.labelled import Labelled, read_labelled
from ..._data.words import folded
from ..schema import WITHIN
from .groups import are_counts, suffix_of

Floats = NDArray[np.float64]
_SIZE_HEADINGS = ("population", "total", "people", "share", "count", "size", "pop")
_BAND = re.compile(r"(?:ages?\s*)?(?:(<|under)\s*)?(\d+)\s*(?:(?:-|–|to)\s*(\d+)|(\+|and over))?")
_MATRICES = ("contacts", "moves")


def with_tables_read(document: Document, folder: Path) -> Document:
    """What is not as it should be is left for the schema to refuse."""
    strata = document.content.get("strata")
    if not isinstance(strata, dict) or not all(isinstance(t, dict) for t in strata.values()):
        return document
    strata = {name: _Reader(document, name, folder).read() for name in strata}
    content = {**document.content, "strata": strata}
    for table in strata.values():
        given = table.get("population")
        sizes = list(given.values()) if isinstance(given, dict) else given
        numbers = isinstance(sizes, list) and {type(size) for size in sizes} <= {int, float}
        if sizes and numbers and are_counts(sizes) and "splits" not in table and sum(sizes) > 0:
            content.setdefault("population", sum(sizes))
    return replace(document, content=content)


@dataclass
class _Reader:
    document: Document
    name: str
    folder: Path

    def read(self) -> dict[str, Any]:
        table = dict(self.document.content["strata"][self.name])
        self.merge = table.pop("merge", False)
        if not isinstance(self.merge, bool | dict):
            raise self.error("merge", "merge must be true, or a table of labels for each group.")
        files = {
            key: self.file(key, table[key])
            for key in ("population", *_MATRICES)
            if isinstance(table.get(key), str) and table[key] != WITHIN
        }
        if not files:
            return table
        named = [*self.merge] if isinstance(self.merge, dict) else next(iter(files.values())).rows
        if not isinstance(groups := table.setdefault("groups", named), list) or not groups:
            raise self.error("groups", "give groups, as a list of names.")
        self.groups, self.sizes = list(map(str, groups)), None
        if "population" in files:
            self.sizes = labels, sizes = self.population(files["population"])
            if len(sizes) != len(labels):
                cause = f"{table['population']} has {len(sizes)} numbers, for {len(labels)} groups."
                raise self.error("population", cause)
            table["population"] = (self.grouping("population", labels) @ sizes).tolist()
        for key in files.keys() & _MATRICES:
            table[key] = self.matrix(key, files[key]).tolist()
        return table

    def error(self, key: str, cause: str, hint: str = "") -> InputError:
        return self.document.error(["strata", self.name, key], cause, hint)

    def file(self, key: str, name: str) -> Labelled:
        places = [folder / os.path.expanduser(name) for folder in (self.folder, Path())]  # noqa: PTH111
        try:
            return read_labelled(next(filter(os.path.isfile, places), places[-1]))
        except InputError as problem:
            raise self.error(key, str(problem)) from None

    def population(self, file: Labelled) -> tuple[list[str], Floats]:
        """One row or column; or a table of two strata, summed over the other."""
        values, headings = file.values, list(map(folded, file.columns))
        named = [headings.index(word) for word in _SIZE_HEADINGS if word in headings]
        if named or values.shape[1] == 1:
            return file.rows or self.groups, values[:, [*named, 0][0]]
        across = set(map(_key, self.groups)) & set(map(_key, file.columns))
        if len(values) == 1 or across or all(map(band_of, [*self.groups, *file.columns])):
            return file.columns or self.groups, values.sum(axis=0)
        return file.rows, values.sum(axis=1)

    def matrix(self, key: str, file: Labelled) -> Floats:
        count = len(self.groups)
        labels = file.rows or file.columns or self.groups
        if file.values.shape != (len(labels), len(labels)):
            rows, columns = file.values.shape
            raise self.error(
                key,
                f"{file.label} has {rows} rows of {columns} numbers, but {count} groups need "
                f"{count} rows of {count}.",
            )
        people, met = self.grouping(key, labels), self.grouping(key, file.columns or labels)
        if len(labels) > count:
            if self.sizes is None:
                raise self.error("merge", "merging a matrix needs a file of populations.")
            people = people * (self.grouping("population", self.sizes[0], labels) @ self.sizes[1])
            people /= people.sum(axis=1, keepdims=True)
        return people @ file.values @ met.T

    def grouping(self, key: str, labels: Sequence[str], groups: Sequence[str] = ()) -> Floats:
        """(group, label): 1 where the label belongs to the group."""
        groups = groups or self.groups
        keys = np.array(list(map(_key, labels)))
        firsts, lasts = np.array([band_of(label) or (np.nan, np.nan) for label in labels]).T
        belongs = np.zeros((len(groups), len(labels)), dtype=bool)
        for row, group in zip(belongs, groups, strict=True):
            parts = self.merge.get(group, group) if isinstance(self.merge, Mapping) else group
            for part in map(str, parts if isinstance(parts, list) else [parts]):
                row |= keys == _key(part)
                if self.merge and (band := band_of(part)):
                    row |= (band[0] <= firsts) & (lasts <= band[1])
        file = self.document.content["strata"][self.name][key]
        repeated = [
            label for label, key in zip(labels, keys, strict=True) if np.sum(keys == key) > 1
        ]
        if repeated:
            raise self.error(key, f"{file} has '{repeated[0]}' twice.")
        hint = f"Its labels are {_some(labels)}."
        if not self.merge and all(map(band_of, [*labels, *groups])):
            hint += " To join age bands into the groups, add merge = true."
        for group, row in zip(groups, belongs, strict=True):
            if not row.any():
                raise self.error(key, f"{file} has no group '{group}'.", hint)
        for label, column in zip(labels, belongs.T, strict=True):
            if column.sum() != 1:
                how = "more than one" if column.any() else "none"
                raise self.error(
                    key, f"{file} has '{label}', which is in {how} of the groups.", hint
                )
        return belongs.astype(float)


def band_of(label: str) -> tuple[float, float] | None:
    """The first and last whole year of an age band."""
    if not (found := _BAND.fullmatch(label.strip().casefold())):
        return None
    under, first, last, open_ended = found.groups()
    if under:
        return 0, int(first) - 1
    return int(first), math.inf if open_ended else int(last or first)


def _key(label: str) -> str:
    return suffix_of(label).casefold()


def _some(labels: Sequence[str], most: int = 20) -> str:
    return ", ".join(labels[:most]) + (", ..." if len(labels) > most else "")
