"""One model of a study, with what is varied in it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from .._common.errors import InputError, unknown
from .._models import Model
from .distributions import Distribution
from .factors import DUMMY, Factor, Factors
from .layers import Stack
from .schema import RangeSchema

SPREAD = 0.2


@dataclass(frozen=True)
class Fitted:
    """A saved fit: the model at its fitted values, the days that it covers, and its warnings."""

    model: Model
    days: int
    about: str
    caveats: tuple[str, ...]


@dataclass(frozen=True)
class Subject:
    model: Model
    factors: Factors
    about: str
    caveats: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.model.name

    def as_table(self) -> dict[str, Any]:
        """A design that gives this subject again, with nothing left to look up."""
        parameters, groups = {}, dict[str, list[str]]()
        for factor in self.factors.varied:
            keys = {k: v for k, v in asdict(factor.distribution).items() if v is not None}
            ends = [keys.pop("low"), keys.pop("high")]
            parameters[factor.name] = {"range": ends, "distribution": keys.pop("shape"), **keys}
            if factor.group != factor.name:
                groups.setdefault(factor.group, []).append(factor.name)
        notes = {"about": self.about, "caveats": list(self.caveats)}
        return {"model": self.model, "parameters": parameters, "groups": groups, **notes}


def build_subject(stack: Stack, model: Model, fitted: Fitted | None, by_role: bool) -> Subject:
    with stack.layer_of("fixed").blamed("fixed"):
        model = model.with_values(stack["fixed"])
    # A fit or a spread overrides the ranges of the layers inside it, like any other key.
    overridden = stack.depth_of("fit", "spread") < stack.depth_of("parameters")
    spread = _spread(stack, fitted)
    entries = _entries(stack, model, overridden, spread)
    notes = [fitted.about] if fitted else []
    if overridden or stack["parameters"] is None:
        notes.append(
            f"Each parameter is varied by {spread * 100:.3g}% either side of its value."
            if spread
            else "The ranges are those of the model's file."
        )
    if stack.depth_of("about") <= stack.depth_of("fit", "spread", "parameters"):
        notes.append(stack["about"])
    if not stack["events"] and stack.depth_of("events") <= stack.depth_of("fit") and model.events:
        model = model.with_events(())
        notes.append("The model's events are left out.")

    groups = _groups(stack, model, list(entries), by_role)
    factors = []
    for name, entry in entries.items():
        with stack.layer_of("parameters").blamed("parameters", name):
            distribution = _distribution(model, name, entry, spread)
        own = model.parameters[name]
        factors.append(Factor(name, distribution, own.value, groups[name], own.domain))
    dummy = DUMMY
    while dummy in model.parameters or dummy in groups.values():
        dummy += "_"
    caveats = (*(fitted.caveats if fitted else ()), *stack["caveats"])
    return Subject(model, Factors(tuple(factors), dummy), " ".join(filter(None, notes)), caveats)


def _spread(stack: Stack, fitted: Fitted | None) -> float | None:
    spread = stack["spread"]
    if fitted and (spread is None or stack.depth_of("spread") > stack.depth_of("fit")):
        return SPREAD
    with stack.layer_of("spread").blamed("spread"):
        if spread is not None and not (isinstance(spread, int | float) and 0 < spread <= 10):
            raise InputError(
                f"spread is a share of each value, above 0 and at most 10, not {spread}."
            )
    return spread


def _entries(
    stack: Stack, model: Model, overridden: bool, spread: float | None
) -> Mapping[str, RangeSchema]:
    layer, written = stack.layer_of("parameters"), stack["parameters"]
    for name in written or ():
        with layer.blamed("parameters", name):
            if name not in model.parameters:
                raise unknown("parameter", name, model.parameters)
            if name in layer.keys.fixed:
                raise InputError(f"'{name}' is both varied and fixed.")
    own = [name for name, each in model.parameters.items() if not each.builtin]
    ranged = [name for name in own if model.parameters[name].range]
    if written is not None and not overridden:
        entries = written
    elif spread:
        names = written or ranged or own
        entries = {name: RangeSchema() for name in names if model.parameters[name].value != 0}
    else:
        entries = dict.fromkeys(ranged, RangeSchema())
    entries = {name: entry for name, entry in entries.items() if name not in stack["fixed"]}
    if not entries:
        with layer.blamed("parameters"):
            raise InputError(
                f"{model.name} has no parameter with a range to vary. Give ranges in the model's "
                "file or in a design, or use --spread 0.2 to vary every value by 20%."
            )
    return entries


def _distribution(
    model: Model, name: str, entry: RangeSchema, spread: float | None
) -> Distribution:
    own = model.parameters[name]
    shape = entry.distribution or "uniform"
    share = entry.spread or spread
    if entry.range and entry.spread:
        raise InputError(f"{name} has both a range and a spread. Keep one.")
    if entry.range:
        low, high = entry.range
    elif share:
        if own.value == 0:
            raise InputError(f"{name} is 0, so a spread gives it no range. Write the range.")
        factors = 1 / (1 + share) if shape == "log-uniform" else 1 - share, 1 + share
        low, high = sorted(own.value * factor for factor in factors)
        low, high = max(low, own.domain[0]), min(high, own.domain[1])
    elif own.range:
        low, high = own.range
        # Calibration guesses a log scale for any wide range. Here it must have been asked for.
        written = model.content.get("parameters", {}).get(name)
        if entry.distribution is None and isinstance(written, dict) and written.get("log"):
            shape = "log-uniform"
    else:
        raise InputError(f"{name} has no range, here or in the model's file.")
    mode = own.value if shape == "triangular" and entry.mode is None else entry.mode
    mean = own.value if shape == "truncated-normal" and entry.mean is None else entry.mean
    try:
        distribution = Distribution(low, high, shape, mode, mean, entry.sd)
    except ValueError as cause:
        raise InputError(f"{name}: {cause}") from None
    if low < own.domain[0] or high > own.domain[1]:
        raise InputError(
            f"{name}: the range [{low:g}, {high:g}] leaves the parameter's domain, "
            f"{own.domain[0]:g} to {own.domain[1]:g}."
        )
    return distribution


def _groups(stack: Stack, model: Model, names: list[str], by_role: bool) -> dict[str, str]:
    """The group of each parameter: as written, or else its role, or else itself."""
    written: dict[str, str] = {}
    for group, members in stack["groups"].items():
        with stack.layer_of("groups").blamed("groups", group):
            if group in names or not group.strip() or not members:
                raise InputError(
                    f"Group '{group}' needs members, and a name that no parameter has."
                )
            for member in members:
                if member not in names:
                    raise unknown("varied parameter", member, names)
                if member in written:
                    raise InputError(f"'{member}' is already in group '{written[member]}'.")
                written[member] = group
    groups = {}
    for name in names:
        role = model.parameters[name].role if by_role else None
        if role in names or role in written.values():
            role = f"{role} (role)"
        groups[name] = written.get(name) or role or name
    return groups
