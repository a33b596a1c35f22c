"""The keys of a design file, and their types."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .._common.documents import Strict
from .distributions import Shape

Real = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]


def _two_ends(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError("a range needs two numbers, as in [0.1, 0.5]")
    return ends


def _as_table(entry: Any) -> Any:
    """`beta = [0.1, 0.5]` is short for `beta = { range = [0.1, 0.5] }`."""
    return entry if isinstance(entry, dict) else {"range": entry}


class RangeSchema(Strict):
    range: Annotated[tuple[Real, Real], BeforeValidator(_two_ends)] | None = None
    spread: Annotated[Real, Field(gt=0)] | None = None
    distribution: Shape | None = None
    mode: Real | None = None
    mean: Real | None = None
    sd: Real | None = None


class DesignSchema(Strict):
    format: Literal[1] = 1
    title: str = ""
    about: str = ""
    caveats: list[str] = Field(default_factory=list)
    model: Any = None  # a model, another design, or a list of these
    method: list[str] | str | None = None
    output: list[str] | str | None = None
    samples: dict[str, Whole] | Whole | None = None
    days: Whole | None = None
    every: Whole | None = None
    second_order: bool | None = None
    by_role: bool | None = None
    seed: Whole | None = None
    events: bool = True
    fit: Any = None  # a path or, from Python, a result
    location: str | None = None
    spread: Real | None = None
    cut: Real | str | None = None
    date: Any = None  # a date or a day
    only: list[str] | str | None = None
    inputs: Any = None  # a path or, from Python, a table
    parameters: dict[str, Annotated[RangeSchema, BeforeValidator(_as_table)]] | None = None
    groups: dict[str, list[str]] = Field(default_factory=dict)
    fixed: dict[str, Real] = Field(default_factory=dict)
