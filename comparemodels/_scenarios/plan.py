"""A scenario file, checked against one model and turned into the runs to make."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._common.documents import Document, Place
from .._common.errors import InputError, suggest
from .._models import Event, Model, read_events
from .axes import Axis, read_axis
from .schema import MOST_SCENARIOS, Entry, ScenarioFile, ScenarioSchema, SweepSchema
from .subject import Subject

BASELINE = "baseline"


@dataclass(frozen=True)
class Change:
    """What one run does to the model, with everything that it inherits from its base.

    `day` is when it first departs from `against`, the scenario that it is compared with.
    """

    name: str = BASELINE
    group: str = ""
    against: str = BASELINE
    about: str = ""
    output: str = "cases"
    capacity: float | None = None
    day: float = 0.0
    values: Mapping[str, Any] = field(default_factory=dict)
    events: tuple[Event, ...] = ()

    def plus(self, values: Mapping[str, Any], events: tuple[Event, ...]) -> "Change":
        return replace(
            self,
            values={**self.values, **values},
            events=(*self.events, *events),
            day=0.0 if values else min((event.day for event in events), default=0.0),
        )

    def along(self, axis: Axis, value: Any, model: Model) -> "Change":
        current = self.values.get(axis.parameter, model.parameters[axis.parameter].value)
        return self.plus(*axis.at(value, current))


@dataclass(frozen=True)
class Grid:
    base: Change
    x: Axis
    y: Axis
    show: str


@dataclass(frozen=True)
class Plan:
    """`moments` holds the day of every event, with its place in the file."""

    subject: Subject
    changes: dict[str, Change]
    grids: list[Grid]
    moments: list[tuple[float, Place]]


def make_plan(document: Document, subject: Subject) -> Plan:
    file = document.validate(ScenarioFile)
    if not file.model_events and subject.model.events:
        if subject.fitted:
            raise document.error(["model_events"], "a fit's own events cannot be left out.")
        subject = replace(subject, model=subject.model.with_events([]))
    planner = _Planner(document, file, Plan(subject, {}, [], []))
    for index, scenario in enumerate(file.scenarios):
        planner.add_scenario(scenario, ("scenarios", index))
    for index, sweep in enumerate(file.sweeps):
        planner.add_sweep(sweep, ("sweeps", index))
    for index in range(len(file.grids)):
        planner.add_grid(index)
    if len(planner.plan.changes) == 1 and not file.grids:
        raise document.error((), "there is nothing to run.", "Add scenarios, sweeps or grids.")
    return planner.plan


class _Planner:
    def __init__(self, document: Document, file: ScenarioFile, plan: Plan) -> None:
        self.document, self.file, self.plan = document, file, plan
        self.model = plan.subject.model
        self.check_output(file.output, ())
        plan.changes[BASELINE] = Change(output=file.output or "cases", capacity=file.capacity)

    def add_scenario(self, scenario: ScenarioSchema, place: Place) -> None:
        for name, value in scenario.set.items():
            try:
                self.model.check_values({name: value})
            except InputError as mistake:
                raise self.document.error((*place, "set", name), str(mistake)) from None
        events = read_events(scenario.events, self.model, self.document, (*place, "events"))
        for index, table in enumerate(scenario.events):
            at = (*place, "events", index, "date" if table.date else "day")
            self.plan.moments.append((read_events([table], self.model, self.document)[0].day, at))
        change = self.begin(scenario, scenario.group, place).plus(scenario.set, tuple(events))
        self.add(change, place)

    def add_sweep(self, sweep: SweepSchema, place: Place) -> None:
        start, axis = self.begin(sweep, sweep.name, place), self.axis(sweep, place)
        for value in axis.values.tolist():
            change = start.along(axis, value, self.model)
            self.add(replace(change, name=f"{sweep.name}: {axis.text(value)}"), place)

    def add_grid(self, index: int) -> None:
        grid, place = self.file.grids[index], ("grids", index)
        x, y = self.axis(grid.x, (*place, "x")), self.axis(grid.y, (*place, "y"))
        if min(len(x.values), len(y.values)) < 2:
            raise self.document.error(place, "each side of a grid needs two values or more.")
        if (x.parameter, x.day) == (y.parameter, y.day):
            raise self.document.error((*place, "y"), f"both sides change {x.parameter} at once.")
        if any(grid.name == other.base.name for other in self.plan.grids):
            raise self.document.error((*place, "name"), f"two grids are named '{grid.name}'.")
        self.plan.grids.append(Grid(self.begin(grid, grid.name, place), x, y, grid.show))

    def axis(self, table: Any, place: Place) -> Axis:
        axis = read_axis(table, self.model, self.document, place)
        if axis.day is not None:
            self.plan.moments.append((axis.day, (*place, "date" if table.date else "day")))
        return axis

    def begin(self, entry: Entry, group: str, place: Place) -> Change:
        """The entry's base, under the entry's own name and with what it watches."""
        against, changes = entry.base or BASELINE, self.plan.changes
        if against not in changes:
            raise self.document.error(
                (*place, "base"),
                f"no earlier scenario is named '{against}'.",
                suggest(against, changes),
            )
        self.check_output(entry.output, place)
        # A group shares one plot, so its first member says what the others watch.
        first = next((c for c in changes.values() if c.group == group), changes[BASELINE])
        output = entry.output or first.output
        if first.group and output != first.output:
            raise self.document.error(
                (*place, "output"),
                f"the group '{group}' already watches {first.output}.",
                "Give this scenario another group.",
            )
        return replace(
            changes[against],
            name=entry.name,
            group=group,
            against=against,
            about=entry.about,
            output=output,
            capacity=entry.capacity or (first.capacity if output == first.output else None),
        )

    def add(self, change: Change, place: Place) -> None:
        if change.name in self.plan.changes:
            raise self.document.error((*place, "name"), f"the name '{change.name}' is taken.")
        if len(self.plan.changes) > MOST_SCENARIOS:
            raise self.document.error(place, f"past the limit of {MOST_SCENARIOS} scenarios.")
        self.plan.changes[change.name] = change

    def check_output(self, output: str | None, place: Place) -> None:
        try:
            self.plan.subject.terms(output or "cases")
        except InputError as mistake:
            raise self.document.error((*place, "output"), str(mistake)) from None
