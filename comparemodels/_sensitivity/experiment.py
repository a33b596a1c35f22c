"""One model of a study, with what is varied in it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._calibration.fit_records import fit_to_record
from .._calibration.fitted import Fit
from .._common.errors import InputError, unknown
from .._models import Model
from .._scenarios import Change
from .distributions import Distribution, Drawn
from .factors import DUMMY, Factor, Factors
from .layers import Stack
from .schema import RangeSchema

SPREAD = 0.2
SYNTHETIC_FIT = "Centred on a fit to synthetic data"
NOT_CONVERGED = "The fit did not converge"
APPROXIMATE = "The draws are approximate: fit with --method mcmc for the posterior's"
UNIDENTIFIED = "The data did not fix "
CONFLICT = "The fit strains. "


@dataclass(frozen=True)
class Experiment:
    """If `fit` has draws, they are what is run. `cut` is the change that `averted:` is of."""

    fit: Fit
    factors: Factors
    about: str
    caveats: tuple[str, ...]
    cut: Change | None = None

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def name(self) -> str:
        return self.model.name

    def part(self, rows: slice) -> "Experiment":
        """For some rows of the sample."""
        draws = self.fit.draws
        return replace(self, fit=replace(self.fit, draws=draws[rows])) if draws else self

    def as_table(self) -> dict[str, Any]:
        """A design that gives this experiment again, with nothing left to look up."""
        if self.fit.draws:
            return {"fit": fit_to_record(self.fit), "caveats": list(self.caveats)}
        parameters, groups = {}, dict[str, list[str]]()
        for factor in self.factors.varied:
            keys = {k: v for k, v in asdict(factor.distribution).items() if v is not None}
            ends = [keys.pop("low"), keys.pop("high")]
            parameters[factor.name] = {"range": ends, "distribution": keys.pop("shape"), **keys}
            if factor.group != factor.name:
                groups.setdefault(factor.group, []).append(factor.name)
        notes = {"about": self.about, "caveats": list(self.caveats)}
        return {"model": self.model, "parameters": parameters, "groups": groups, **notes}


def on_draws(stack: Stack, fit: Fit, most: int) -> Experiment:
    """Every estimated number that moves between the fit's draws is an input."""
    for key in ("parameters", "groups", "fixed", "spread"):
        with stack.layer_of(key).blamed(key):
            if stack[key] and stack.depth_of(key) <= stack.depth_of("method"):
                raise InputError(f"The method 'draws' runs the fit's own draws: it takes no {key}.")
    fit = fit.thinned(most)
    if (draws := fit.draws) is None:
        lacks = f"The fit of {fit.model.name} has none: run `compare` again"
        raise InputError(
            f"The method 'draws' needs a fit's draws. {lacks if fit.fitted else 'Give --fit'}."
        )
    unknowns = draws.values or draws.parameters
    factors = [
        Factor(name, Drawn(values), float(np.median(values)), name)
        for name, values in unknowns.items()
        if np.isfinite(values).all() and np.ptp(values) > 1e-9 * np.abs(values).max()
    ]
    if not factors:
        raise InputError(f"Nothing varies between the draws of {fit.model.name}.")
    # Outputs are the model's own, so the result need not hold the reporting.
    fit = replace(fit, scales={}, draws=replace(draws, scales={}, lags={}))
    kind = "posterior" if draws.exact else "approximate"
    about = f"{len(draws):,} {kind} draws of {_fit_in_words(fit)}."
    caveats = [*_warnings(fit), *[APPROXIMATE] * (not draws.exact), *stack["caveats"]]
    return Experiment(fit, _with_dummy(factors, fit.model), about, tuple(dict.fromkeys(caveats)))


def _fit_in_words(fit: Fit) -> str:
    span = (
        f"from {fit.model.start} to {fit.last_date}" if fit.last_date else f"up to day {fit.days:,}"
    )
    return f"the fit to {fit.location or 'the data'}, {span}"


def _warnings(fit: Fit) -> list[str]:
    return [
        *[NOT_CONVERGED] * (not fit.converged),
        *fit.caveats,
        *[CONFLICT + " ".join(fit.conflicts)] * bool(fit.conflicts),
    ]


def _with_dummy(factors: list[Factor], model: Model) -> Factors:
    dummy = DUMMY
    while dummy in model.parameters or any(dummy == factor.group for factor in factors):
        dummy += "_"
    return Factors(tuple(factors), dummy)


def on_ranges(stack: Stack, fit: Fit, by_role: bool) -> Experiment:
    with stack.layer_of("fixed").blamed("fixed"):
        model = fit.model.with_values(stack["fixed"])
    # A fit or a spread overrides the ranges of the layers inside it, like any other key.
    overridden = stack.depth_of("fit", "spread") < stack.depth_of("parameters")
    spread = _spread(stack, fit)
    entries = _entries(stack, model, overridden, spread)
    notes = [f"Centred on {_fit_in_words(fit)}."] * fit.fitted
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
    loose = [UNIDENTIFIED + ", ".join(fit.unidentified)] * bool(fit.unidentified)
    caveats = (*_warnings(fit), *loose, *stack["caveats"])
    about = " ".join(filter(None, notes))
    return Experiment(Fit(model), _with_dummy(factors, model), about, caveats)


def _spread(stack: Stack, fit: Fit) -> float | None:
    spread = stack["spread"]
    if fit.fitted and (spread is None or stack.depth_of("spread") > stack.depth_of("fit")):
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
            if name in model.inputs:
                raise InputError(f"{name} is an input. Multiply it by a parameter, and vary that.")
            if not model.for_each_group({name: None}).keys() <= model.parameters.keys():
                raise InputError(model.unknown_parameter(name))
            if name in layer.keys.fixed:
                raise InputError(f"'{name}' is both varied and fixed.")
    written = written and model.for_each_group(written)
    own = [name for name, each in model.parameters.items() if not each.builtin]
    ranged = [name for name in own if model.parameters[name].range]
    if written is not None and not overridden:
        entries = written
    elif spread:
        names = written or ranged or own
        entries = {name: RangeSchema() for name in names if model.parameters[name].value != 0}
    else:
        entries = dict.fromkeys(ranged, RangeSchema())
    fixed = model.for_each_group(stack["fixed"])
    entries = {name: entry for name, entry in entries.items() if name not in fixed}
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
        tables = model.content.get("parameters", {})
        written = tables.get(next((n for n in tables if name in model.members.get(n, ())), name))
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
            for member in model.for_each_group(dict.fromkeys(members)):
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
