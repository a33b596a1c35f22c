"""A [strata.NAME] table, checked: its groups, their shares, and who meets whom."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.documents import Document, Place
from ..._common.errors import InputError, suggest
from ..schema import MOST_MOVES, WITHIN, StratumSchema
from ..system import Stratum

_ROUNDED_SHARES = 1.5e-3  # 0.333 three times is meant to sum to 1
_FEWEST_PEOPLE = 50


def suffix_of(label: str) -> str:
    """'0-4' gives 0_4, '75+' gives 75_plus, and 'Homa Bay' gives Homa_Bay."""
    for sign, word in (("+", " plus"), ("<", "under "), (">", "over "), ("'", ""), ("’", "")):
        label = label.replace(sign, word)
    return "_".join(re.findall(r"[^\W_]+", label))


def are_counts(sizes: Sequence[float]) -> bool:
    whole = all(float(size).is_integer() for size in sizes) and max(sizes) > 1
    return whole or sum(sizes) >= _FEWEST_PEOPLE


class StratumTable:
    def __init__(self, name: str, entry: StratumSchema, document: Document) -> None:
        self.name, self.entry, self.document = name, entry, document
        self.labels = labels = tuple(map(str, entry.groups))
        suffixes = tuple(map(suffix_of, labels))
        for label, suffix in zip(labels, suffixes, strict=True):
            if not f"I_{suffix}".isidentifier() or not 0 < len(suffix) <= 64:
                raise self.error(["groups"], f"'{label[:64]}' cannot name a group.")
            if suffixes.count(suffix) > 1:
                raise self.error(["groups"], f"two groups would both be called '{suffix}'.")
        strains = entry.splits is not None
        for key in ("contacts", "births", "reciprocal"):
            if strains and getattr(entry, key):
                raise self.error([key], f"strains share their hosts, so they take no `{key}`.")
        shares = self.shares()
        self.mixes = not strains and entry.contacts != WITHIN
        self.stratum = Stratum(name, labels, suffixes, shares, self.contacts(shares), strains)

    def place(self, within: Place) -> Place:
        return ["strata", self.name, *within]

    def error(self, within: Place, cause: str, hint: str = "") -> InputError:
        return self.document.error(self.place(within), cause, hint)

    def index(self, within: Place, label: str | int) -> int:
        if str(label) not in self.labels:
            raise self.error(within, f"unknown group '{label}'.", suggest(str(label), self.labels))
        return self.labels.index(str(label))

    def by_group(self, within: Place, given: Any, default: Any) -> list[Any]:
        """From a list with an entry for each group, or a table with entries for some."""
        if isinstance(given, Mapping):
            found = {self.index(within, label): value for label, value in given.items()}
            return [found.get(index, default) for index in range(len(self.labels))]
        if len(given) != len(self.labels):
            raise self.error(
                within, f"{within[-1]} has {len(given)} values, for {len(self.labels)} groups."
            )
        return list(given)

    def shares(self) -> tuple[float, ...]:
        at, given = ["population"], self.entry.population
        if given is None and self.entry.splits is None:
            raise self.error([], "'population' is missing.", "Give each group's share or size.")
        sizes = [1 / len(self.labels)] * len(self.labels)
        sizes = sizes if given is None else self.by_group(at, given, 0.0)
        if min(sizes) <= 0 and not (self.entry.splits and min(sizes) == 0):
            raise self.error(at, f"the group '{self.labels[np.argmin(sizes)]}' has no people.")
        if not are_counts(sizes) and abs(sum(sizes) - 1) > _ROUNDED_SHARES:
            raise self.error(
                at,
                f"the shares sum to {sum(sizes):g}, not 1.",
                "Give shares, or numbers of people.",
            )
        return tuple(size / sum(sizes) for size in sizes)

    def matrix(self, key: str) -> NDArray[np.float64]:
        rows, count = getattr(self.entry, key), len(self.labels)
        widths = sorted({len(row) for row in rows})
        if len(rows) != count or widths != [count]:
            raise self.error(
                [key],
                f"{key} has {len(rows)} rows of {' or '.join(map(str, widths)) or 0} numbers, but "
                f"{count} groups need {count} rows of {count}.",
            )
        if np.min(rows) < 0:
            raise self.error([key], f"{key} cannot be negative ({np.min(rows):g}).")
        return np.array(rows, dtype=float)

    def contacts(self, shares: Sequence[float]) -> tuple[tuple[float, ...], ...] | None:
        if self.entry.contacts in (None, WITHIN):
            if self.entry.reciprocal:
                raise self.error(
                    ["reciprocal"], "there is no matrix of contacts to make reciprocal."
                )
            return None
        matrix = self.matrix("contacts")
        if self.entry.reciprocal:
            meetings = matrix * np.array(shares)[:, None]
            matrix = (meetings + meetings.T) / 2 / np.array(shares)[:, None]
        return tuple(map(tuple, matrix.tolist()))

    def moves(self) -> list[tuple[int, int, float]]:
        """From, to, and the rate per person. The diagonal is ignored."""
        if self.entry.moves is None:
            return []
        matrix = self.matrix("moves")
        return [(i, j, float(matrix[i, j])) for i, j in np.argwhere(matrix).tolist() if i != j]

    def check_flow_count(self, count: int) -> None:
        if count > MOST_MOVES:
            raise self.error(
                [], f"{count:,} flows between groups pass the limit of {MOST_MOVES:,}."
            )
