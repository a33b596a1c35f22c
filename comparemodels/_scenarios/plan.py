"""A scenario file, checked against one model and turned into the runs to make."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._calibration.fitted import Fit
from .._common.documents import Document, Place
from .._common.errors import InputError, suggest
from .._models import TRANSMISSION, Event, EventSchema, Model, Set, parameters_changed, read_events
from .axes import Axis, read_axis
from .quantities import infects, terms_of
from .schema import MOST_SCENARIOS, Entry, ScenarioFile, ScenarioSchema, SweepSchema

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
    factors: Mapping[str, Any] = field(default_factory=dict)
    events: tuple[Event, ...] = ()

    def plus(self, values: Mapping[str, Any], events: tuple[Event, ...]) -> "Change":
        return replace(
            self,
            values={**self.values, **values},
            factors={name: by for name, by in self.factors.items() if name not in values},
            events=(*self.events, *events),
            day=0.0 if values else min((event.day for event in events), default=0.0),
        )

    def along(self, axis: Axis, value: Any) -> "Change":
        if axis.day is not None:
            return self.plus({}, axis.events(axis.day, value))
        if axis.change != "scale":
            return self.plus(dict.fromkeys(axis.members, value), ())
        factors = {name: self.factors.get(name, 1.0) * value for name in axis.members}
        return replace(self, factors={**self.factors, **factors}, day=0.0)

    def applied_to(self, model: Model, drawn: Mapping[str, Any]) -> dict[str, Any]:
        """The values on day 0 that are not the model's. A factor multiplies each draw's own."""
        values = {**drawn, **self.values}
        return values | {
            name: values.get(name, model.parameters[name].value) * factor
            for name, factor in self.factors.items()
        }


@dataclass(frozen=True)
class Grid:
    base: Change
    x: Axis
    y: Axis
    show: str


@dataclass(frozen=True)
class Plan:
    """`moments` holds the day of every event, with its place in the file."""

    fit: Fit
    changes: dict[str, Change]
    grids: list[Grid]
    moments: list[tuple[float, Place]]


def make_plan(document: Document, fit: Fit) -> Plan:
    file = document.validate(ScenarioFile)
    if not file.model_events and fit.model.events:
        if fit.fitted:
            raise document.error(["model_events"], "a fit's own events cannot be left out.")
        fit = replace(fit, model=fit.model.with_events([]))
    planner = _Planner(document, file, Plan(fit, {}, [], []))
    for index, scenario in enumerate(file.scenarios):
        planner.add_scenario(scenario, ("scenarios", index))
    for index, sweep in enumerate(file.sweeps):
        planner.add_sweep(sweep, ("sweeps", index))
    for index in range(len(file.grids)):
        planner.add_grid(index)
    if len(planner.plan.changes) == 1 and not file.grids:
        raise document.error((), "there is nothing to run.", "Add scenarios, sweeps or grids.")
    return planner.plan


def _dated(table: EventSchema) -> EventSchema:
    """An input that is shifted or replaced with no date is so from the start."""
    undated = table.date is None and table.day is None and (table.shift or table.replace)
    return table.model_copy(update={"day": 0.0}) if undated else table


class _Planner:
    def __init__(self, document: Document, file: ScenarioFile, plan: Plan) -> None:
        self.document, self.file, self.plan = document, file, plan
        self.model = plan.fit.model
        self.check_output(file.output or "cases", ())
        plan.changes[BASELINE] = Change(output=file.output or "cases", capacity=file.capacity)

    def add_scenario(self, scenario: ScenarioSchema, place: Place) -> None:
        # An input has no value of its own to set, so an event takes it off its series.
        values = {n: value for n, value in scenario.set.items() if n not in self.model.inputs}
        events: list[Event] = [Set(0.0, {n: v}) for n, v in scenario.set.items() if n not in values]
        for name, value in values.items():
            try:
                self.model.check_values({name: value})
            except InputError as mistake:
                raise self.document.error((*place, "set", name), str(mistake)) from None
        tables = [_dated(table) for table in scenario.events]
        events += read_events(tables, self.model, self.document, (*place, "events"))
        for index, table in enumerate(tables):
            at = (*place, "events", index, "date" if table.date else "day")
            self.plan.moments.append((read_events([table], self.model, self.document)[0].day, at))
        change = self.begin(scenario, scenario.group, place)
        self.add(change.plus(self.model.for_each_group(values), tuple(events)), place)

    def add_sweep(self, sweep: SweepSchema, place: Place) -> None:
        start, axis = self.begin(sweep, sweep.name, place), self.axis(sweep, place)
        for value in axis.values.tolist():
            change = start.along(axis, value)
            self.add(replace(change, name=f"{sweep.name}: {axis.text(value)}"), place)

    def add_grid(self, index: int) -> None:
        grid, place = self.file.grids[index], ("grids", index)
        x, y = self.axis(grid.x, (*place, "x")), self.axis(grid.y, (*place, "y"))
        if min(len(x.values), len(y.values)) < 2:
            raise self.document.error(place, "each side of a grid needs two values or more.")
        if x.day == y.day and (both := set(x.members) & set(y.members)):
            raise self.document.error((*place, "y"), f"both sides change {min(both)} at once.")
        if "shift" in (x.change, y.change):
            raise self.document.error(place, "a grid cannot shift an input.", "Use a sweep.")
        if any(grid.name == other.base.name for other in self.plan.grids):
            raise self.document.error((*place, "name"), f"two grids are named '{grid.name}'.")
        base = self.begin(grid, grid.name, place)
        self.check_acts(base.along(x, x.values).along(y, y.values), place)
        self.plan.grids.append(Grid(base, x, y, grid.show))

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
        self.check_acts(change, place)
        self.plan.changes[change.name] = change

    def check_acts(self, change: Change, place: Place) -> None:
        moved = [name for event in change.events for name in parameters_changed(event)]
        if TRANSMISSION in (*change.values, *change.factors, *moved) and not infects(self.model):
            raise self.document.error(
                place,
                f"{self.model.name} has no infection flow, so it has no transmission to change.",
                "Mark one with `infection = true`, or change a parameter in a scenario file.",
            )

    def check_output(self, output: str | None, place: Place) -> None:
        try:
            if output:
                terms_of(self.model, output)
        except InputError as mistake:
            raise self.document.error((*place, "output"), str(mistake)) from None
