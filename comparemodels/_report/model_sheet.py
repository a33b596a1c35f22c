"""What a report says about each model, all of it made from the model's file."""

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from .._common.csvfile import file_name
from .._models import Model
from .._models.notes import notes_on
from .diagram import diagram_figure
from .equations import Equation, equations_of
from .page import Figure
from .style import colours_for, model_names


@dataclass(frozen=True)
class ModelSheet:
    model: Model
    stem: str
    colour: str
    diagram: Figure
    equations: list[Equation]

    @property
    def glossary(self) -> list[tuple[str, str]]:
        """Each parameter and output with its meaning, then the state on day 0."""
        model = self.model
        rows = [
            (name, ": ".join(filter(None, [each.about, f"{each.value:,.8g} {each.unit}".strip()])))
            for name, each in model.parameters.items()
            if (not each.builtin or each.value != 1) and name not in model.inputs
        ]
        plain = model.plain or model
        rows += [(name, each.about) for name, each in plain.outputs.items() if each.about]
        start = [
            f"{name} = {each.text}" for name, each in plain.initial.items() if each.text != "0"
        ]
        return [*rows, ("day 0", ", ".join(start))]

    @property
    def notes(self) -> list[str]:
        """What the equations do not show."""
        notes = notes_on(self.model)
        if any(flow.delay for flow in self.model.flows):
            notes.append("A term in square brackets is taken at the earlier time written below it.")
        if self.model.events:
            notes.append("Dated events, which change values during a run, are not shown here.")
        return notes


def model_sheets(result: xr.Dataset, models: Sequence[Model]) -> list[ModelSheet]:
    by_name = {model.name: model for model in models}  # each location may have its own copy
    colours = colours_for([*model_names(result), *by_name])
    return [
        ModelSheet(
            model,
            file_name(name),
            colours[name],
            diagram_figure(model, colours[name]),
            equations_of(model),
        )
        for name, model in by_name.items()
    ]
