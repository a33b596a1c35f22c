"""An SBML file as a model file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._common.documents import Document, parse_document
from ..._common.errors import InputError, suggest
from ..building import build_model
from ..system import TIME, System
from .algebra import behind, names, text, value
from .carrying import carried_by
from .contagion import (
    add_reports,
    can_go_negative,
    find_infections,
    make_room_for_seeds,
    mark_infections,
)
from .draft import Draft
from .drafting import draft_of
from .exporting import equations_of
from .layout import toml_text
from .library import Refusal, libsbml
from .network import read_network
from .reading import parse_sbml, read_xml
from .scheduling import timetable_of
from .settling import settle
from .sizing import follow_population

SUFFIXES = (".xml", ".sbml")
_MOST_LISTED = 8
DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "fortnight": 14.0,
    "month": 365.25 / 12,
    "year": 365.25,
}


@dataclass(frozen=True)
class Imported:
    model: System
    text: str
    notes: tuple[str, ...]  # what was assumed


def import_sbml(
    path: Path, infection: Sequence[str] = (), time_unit: str | None = None
) -> Imported:
    """`infection` names the reactions that infect, or is ["none"]. By default they are inferred."""
    try:
        document = parse_sbml(read_xml(path))
        source = document.getModel()
        if not (infection or time_unit) and (original := _original(path, source)):
            return original
        return _Importer(path, source).imported(infection, time_unit)
    except Refusal as refusal:
        raise InputError(f"{path}{',' if str(refusal)[:5] == 'line ' else ':'} {refusal}") from None


def _original(path: Path, source: Any) -> Imported | None:
    """The model file that this was exported from, if the SBML still says just what that does."""
    if (text := carried_by(source)) is None:
        return None
    try:
        model = build_model(parse_document(path, text), path.stem)
        written = libsbml().writeSBMLToString(equations_of(model))
        again = parse_sbml(written.partition("?>")[2])
    except (InputError, Refusal):
        return None
    if _equations(again.getModel()) != _equations(source):
        return None
    return Imported(model, text, ("This is the model file that the SBML was exported from.",))


def _equations(sbml: Any) -> str:
    bare = sbml.clone()
    for unset in (bare.unsetId, bare.unsetName, bare.unsetAnnotation, bare.unsetNotes):
        unset()
    return str(bare.toSBML())


class _Importer:
    def __init__(self, path: Path, source: Any) -> None:
        self.path, self.source = path, source

    def imported(self, infection: Sequence[str], time_unit: str | None) -> Imported:
        network = read_network(self.source, DAYS_IN[time_unit or "day"])
        settle(network)
        timetable = timetable_of(network)
        self.draft = draft = draft_of(network, timetable)
        title = " ".join((self.source.getName() or self.source.getId()).split())[:200]
        draft.keys = {
            "title": title or self.path.stem,
            "about": "",
            "caveats": [],
            "signed": True,
        } | draft.keys
        model = self.infected(self.named(infection) if infection else None)
        if carried_by(self.source):
            draft.notes.append("The SBML has changed since its export, so it alone is used.")
        if timetable.left_out and not model.infected:
            raise timetable.left_out[0]
        if model.infected:
            _hide_constants(draft)
            if not can_go_negative(model):
                del draft.keys["signed"]
            _make_adjustable(draft, timetable.fixed)
            make_room_for_seeds(draft, model)
            add_reports(draft, model)
            follow_population(draft, model)
        if time_unit:
            draft.notes.append(f"Each {time_unit} of the file is {DAYS_IN[time_unit]:.6g} day(s).")
        draft.keys["about"] = " ".join(["Imported from SBML.", *draft.notes])
        draft.keys["caveats"] = caveats = [] if time_unit else _doubts_about_time(self.source)
        text, notes = toml_text(draft.content(), draft.comments), (*draft.notes, *caveats)
        # Whoever runs the SBML file itself has not been shown what was assumed.
        draft.keys["caveats"] = [*caveats, draft.keys["about"]]
        return Imported(self.built(), text, notes)

    def built(self) -> System:
        return build_model(Document(str(self.path), self.draft.content()), self.path.stem)

    def named(self, infection: Sequence[str]) -> list[str]:
        if list(infection) == ["none"]:
            return []
        known = [flow.name for flow in self.draft.flows if flow.name and flow.target]
        for name in infection:
            if name not in known:
                raise Refusal(
                    f"--infection: no flow with a target is '{name}'. {suggest(name, known)}"
                )
        return list(infection)

    def infected(self, chosen: list[str] | None) -> System:
        """Marks the infection flows, and says which they are."""
        draft, carriers = self.draft, set[str]()
        if chosen is None:
            chosen, carriers = find_infections(self.built())
        mark_infections(draft, chosen)
        flows = [
            f"{flow.name} ({flow.source or 'outside'} → {flow.target})"
            for flow in draft.flows
            if flow.infection
        ]
        if len(flows) > _MOST_LISTED:
            flows[_MOST_LISTED:] = [f"and {len(flows) - _MOST_LISTED} more"]
        draft.notes.insert(
            0,
            f"Taken for infection: {', '.join(flows)}."
            if flows
            else "No flow is taken for infection, so there is no R0.",
        )
        try:
            return self.built()
        except InputError:
            if not carriers:
                raise
            # The model's own search empties all else, which fails if a rate needs some of it.
            draft.keys["infected"] = [name for name in draft.initial if name in carriers]
            return self.built()


def _hide_constants(draft: Draft) -> None:
    """An epidemic model's results need no columns that never change, but for its species."""
    moving = {TIME, *draft.initial, *(flow.name for flow in draft.flows)}
    moving |= {name for assignments in draft.events.values() for name in assignments}
    for name, output in list(draft.outputs.items()):
        changes = output.cumulative or behind(names(output.formula), draft.derived) & moving
        if not (changes or name in draft.species):
            del draft.outputs[name]


def _make_adjustable(draft: Draft, fixed: set[str]) -> None:
    """A rate that is given as 1 / 5.2 is a parameter like any other."""
    for name, node in list(draft.derived.items()):
        if not (names(node) or name in fixed or name in draft.outputs):
            about = draft.comments.get(name, text(node))
            draft.parameters[name] = {"value": float(value(node, {})), "about": about}
            del draft.derived[name]


def _doubts_about_time(source: Any) -> list[str]:
    declared = source.getTimeUnits() if source.getLevel() > 2 else "time"
    definition = source.getUnitDefinition(declared)
    if definition is None or definition.getNumUnits() != 1 or not definition.getUnit(0).isSecond():
        return ["The file gives no unit of time, so a day is taken."]
    unit = definition.getUnit(0)
    days = unit.getMultiplier() * 10.0 ** min(unit.getScale(), 99) / 86_400
    name = next((n for n, d in DAYS_IN.items() if math.isclose(d, days, rel_tol=0.02)), None)
    if name == "day":
        return []
    length = f"{name}s" if name else f"units of {days:.6g} days"
    return [
        f"The file declares its time in {length}, but each is taken for a day. "
        "To convert it, use `models import` with --time-unit."
    ]
