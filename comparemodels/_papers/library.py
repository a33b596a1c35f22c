"""The files in data/claims: what each paper prints, and how to compute it again."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Annotated, Literal

from pydantic import Field

from .._common.documents import Strict, read_document
from .._common.errors import InputError, unknown
from .._common.files import shipped, shipped_names

FOLDER = "data/claims"


class Source(Strict):
    """A quantity of one run. With no `scenario`, the run is the model as shipped."""

    model: str = ""
    scenario: str | None = None
    set: dict[str, float] = Field(default_factory=dict)
    quantity: str = ""
    times: float = 1.0


class Claim(Source):
    """A check gives its keys to each of its `rows`, which may override them."""

    claim: str = ""
    place: str = ""
    published: float = 0.0
    relation: Literal["about", "over", "under"] = "about"
    tolerance: float | Annotated[str, Field(pattern=r"^[\d.]+%$")] | None = None
    cause: str = ""  # shown if it differs
    note: str = ""  # what we had to choose; always shown
    needs: str = ""  # the authors' own data, without which it has no verdict
    otherwise: "Claim | None" = None  # keys for a second reading, which its `claim` describes
    measure: str = ""
    date: dt.date | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    smooth: int = 1
    period: int = 1
    versus: dict[str, float] | None = None
    rows: list["Claim"] = Field(default_factory=list)

    def under(self, other: "Claim") -> "Claim":
        return self.model_copy(update={key: getattr(other, key) for key in other.model_fields_set})


class Line(Source):
    label: str


class Panel(Line):
    """Its lines are those listed, or one for each scenario of `group`."""

    lines: list[Line] = Field(default_factory=list)
    group: str = ""
    observed: str = ""
    total: bool = False
    log: bool = False


class Figure(Strict):
    place: str
    caption: str
    start: dt.date | None = None
    end: dt.date
    panels: list[Panel]


class FirstWaveTables(Strict):
    start: dt.date
    periods: list[dt.date]
    tested: list[float]
    delta: list[float]
    gamma: list[float]
    beta: list[float]
    baseline: dict[str, float]


class Paper(Strict):
    title: str
    cite: str
    model: str
    first_wave: FirstWaveTables | None = None
    checks: list[Claim]
    figures: list[Figure]

    def claims(self) -> Iterator[Claim]:
        for check in self.checks:
            for row in check.rows:
                yield check.model_copy(update={"model": check.model or self.model}).under(row)


@cache
def load_paper(name: str) -> Paper:
    return read_document(shipped(FOLDER) / f"{name}.toml").validate(Paper)


def paper_names(wanted: Sequence[str] = ()) -> list[str]:
    """Each paper by its name, or by any part of it that no other has. By default, all."""
    known = shipped_names(FOLDER)
    if not wanted or "all" in wanted:
        return known
    names = []
    for part in map(str, wanted):
        found = [name for name in known if part.casefold().removesuffix(".txt") in name]
        if not found:
            raise unknown("paper", part, known)
        if len(found) > 1:
            raise InputError(f"--paper {part} could be any of {', '.join(found)}.")
        names += found
    return list(dict.fromkeys(names))
