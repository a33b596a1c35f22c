"""The curves of the papers' main figures, from our own runs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from .evidence import Evidence, NeedsData, by_day, running_total
from .library import Line, Panel, Paper
from .runs import curve_of, scenarios_in


@dataclass(frozen=True)
class Curve:
    """One line of one panel of a figure, with what labels each."""

    paper: str
    figure: str
    caption: str
    panel: int
    title: str
    axis: str
    log: bool
    label: str
    observed: bool
    values: pd.Series


def curves_of(name: str, paper: Paper, evidence: Evidence) -> Iterator[Curve]:
    for figure in paper.figures:
        window = slice(figure.start and pd.Timestamp(figure.start), pd.Timestamp(figure.end))
        for index, panel in enumerate(figure.panels):
            where = (name, figure.place, figure.caption, index, panel.group, panel.label, panel.log)
            for line in _lines(panel, paper.model):
                values = curve_of(line) * line.times
                values = values.cumsum() if panel.total else values
                yield Curve(*where, line.label, False, values.loc[window])
            with suppress(NeedsData):
                if panel.observed:
                    series = evidence.having(panel.observed, figure.end if panel.total else None)
                    values = (running_total if panel.total else by_day)(series, panel.observed)
                    yield Curve(*where, "Reported", True, values.loc[window] * panel.times)


def _lines(panel: Panel, model: str) -> Iterator[Line]:
    lines = panel.lines or [
        Line(label=change.name.removeprefix(f"{panel.group}: "), scenario=change.name)
        for change in scenarios_in(model, panel.group)
    ]
    inherited = {"model": model} | panel.model_dump(
        include={*Line.model_fields}, exclude_unset=True
    )
    return (Line.model_validate(inherited | line.model_dump(exclude_unset=True)) for line in lines)
