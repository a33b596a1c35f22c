"""Study files: the data, the models and how they are fitted. A flag overrides the file."""

import dataclasses
import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .._common.arguments import as_list, one_of
from .._common.dates import as_date
from .._common.documents import Document, Strict, read_document
from .._common.errors import InputError, unknown
from .._common.files import PathLike, find_toml
from .._data import Reading, Series, load_many
from .._models import Model, load_model
from .observer import variable_for
from .settings import INTERVALS, LOSSES, PROTOCOLS, FitSettings

DEFAULT_STUDY = "default"
USUAL_TARGETS = ("cases", "deaths")

_DEFAULTS = FitSettings()
_ABOUT_THE_DATA = ("location", "population", "reading")


def _choice(choices: tuple[str, ...], what: str) -> BeforeValidator:
    return BeforeValidator(lambda value: one_of(value, choices, what))


def _dotted(table: Any) -> Any:
    """TOML reads `sird.beta = 1` as a table within a table."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = value if isinstance(value, Mapping) else {"": value}
        flat |= {f"{key}.{name}".rstrip("."): each for name, each in inner.items()}
    return flat


Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Positive = Annotated[float, Field(gt=0)]


class Backtest(Strict):
    every: int = Field(default=1, ge=1)


class Study(Strict):
    format: Literal[1] = 1
    about: str = ""

    data: Any = None
    location: str | list[str] | None = None
    population: Positive | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    reading: Reading = Field(default_factory=Reading)
    targets: Names = ()
    step: Annotated[str, _choice(("week", "day"), "step")] = "week"

    models: Annotated[tuple[Any, ...], BeforeValidator(as_list)] = ()
    set: Annotated[dict[str, float], BeforeValidator(_dotted)] = Field(default_factory=dict)
    free: Names = ()
    fixed: Names = ()

    protocol: Annotated[str, _choice(PROTOCOLS, "protocol")] = _DEFAULTS.protocol
    loss: Annotated[str, _choice(LOSSES, "loss")] = _DEFAULTS.loss
    fit_totals: bool = _DEFAULTS.fit_totals
    starts: int = Field(_DEFAULTS.starts, ge=1, le=1000)
    budget: int = Field(_DEFAULTS.budget, ge=1, le=1_000_000)
    knot_days: float = Field(_DEFAULTS.knot_days, ge=1)
    chain_sd: Positive = _DEFAULTS.chain_sd
    drift_days: float = Field(_DEFAULTS.drift_days, ge=0)
    reporting_lag: bool = _DEFAULTS.reporting_lag
    scales: dict[str, Positive] = Field(default_factory=dict)
    intervals: Annotated[str, _choice(INTERVALS, "kind of intervals")] = "jacobian"
    resamples: int = Field(200, ge=20, le=100_000)
    seed: int = Field(0, ge=0)

    backtest: Backtest = Field(default_factory=Backtest)

    def load_series(self) -> tuple[list[Series], dict[str, str]]:
        """The series, and the reason for each location that cannot be read."""
        choices = {key: getattr(self, key) for key in (*_ABOUT_THE_DATA, "start", "end")}
        return load_many(self.data, **choices)

    def load_models(self) -> list[Model]:
        """The models, with the values in `set`. The names in `free` and `fixed` are checked too."""
        models = [load_model(each) for each in self.models]
        names = [model.name for model in models]
        if len({name.casefold() for name in names}) < len(names):
            raise InputError(
                f"Two of the models have the same name ({', '.join(names)}). "
                "Give one of them another `name` in its file."
            )
        known = [key for model in models for key in _keys(model)]
        for key in (*self.set, *self.free, *self.fixed):
            if key not in known:
                raise unknown("parameter", key, known, ", ".join(names))
        return [
            model.with_values(
                {_keys(model)[k]: v for k, v in self.set.items() if k in _keys(model)}
            )
            for model in models
        ]

    def choose_targets(self, series: list[Series], models: list[Model]) -> list[str]:
        """Those asked for; or else the usual ones that the data and every model have."""
        kinds = {name: kind for each in series for name, kind in each.kinds.items()}
        targets = list(dict.fromkeys(self.targets))
        if not targets:
            modelled = [n for n in kinds if all(n in (*m.targets, *m.variables) for m in models)]
            targets = [name for name in USUAL_TARGETS if name in modelled] or modelled
            targets = targets or [name for name in (*USUAL_TARGETS, *kinds) if name in kinds][:1]
        for target in targets:
            if target not in kinds:
                raise unknown("target", target, kinds, series[0].source)
            for model in models:
                variable_for(model, target, kinds[target])
        for name in self.scales.keys() - targets:
            raise unknown("target", name, targets, "scales")
        # The first target anchors the scale, and cases are the earliest and fullest signal.
        return sorted(targets, key=lambda name: name != "cases")

    def fit_settings(self, model: Model) -> FitSettings:
        shared = {field.name for field in dataclasses.fields(FitSettings)} & vars(self).keys()
        keys = _keys(model)
        own: dict[str, Any] = {
            kind: tuple(keys[key] for key in getattr(self, kind) if key in keys)
            for kind in ("free", "fixed")
        }
        return FitSettings(**{name: getattr(self, name) for name in shared} | own)


def load_study(source: PathLike | None = None, **flags: Any) -> Study:
    """A shipped study by name, or a study file, under the flags that are not None."""
    content = _read(source or DEFAULT_STUDY)
    flags = {key: value for key, value in flags.items() if value is not None}
    # What a study says about its own data must not be assumed of other data.
    if "data" in flags and "data" in content:
        content = {key: value for key, value in content.items() if key not in _ABOUT_THE_DATA}
    elif "location" in flags and "location" in content:
        content.pop("population", None)
    for key in flags.keys() & {"start", "end"}:
        flags[key] = as_date(flags[key], f"--{key}")
    for key in flags.keys() & {"reading", "set", "scales", "backtest"}:
        if isinstance(flags[key], Mapping):
            flags[key] = {**content.get(key, {}), **flags[key]}
    content |= flags
    if not as_list(content.get("models")):
        content["models"] = _read(DEFAULT_STUDY)["models"]
    return Document("Options", content).validate(Study)


def _read(source: PathLike) -> dict[str, Any]:
    """The file's content, checked, with its paths made relative to where the user is."""
    path = find_toml(source, "calibration", "study")
    document = read_document(path)
    study, content = document.validate(Study), dict(document.content)
    content["set"] = study.set
    if study.data is not None:
        if not isinstance(study.data, str):
            raise document.error(["data"], "data must be a path or a name, in quotes.")
        beside = path.parent / Path(study.data).expanduser()
        content["data"] = beside if beside.suffix or beside.exists() else study.data
    try:
        content["models"] = [load_model(str(each), path.parent) for each in study.models]
    except InputError as problem:
        if "\n" in str(problem):  # it already quotes a line of the model's file
            raise
        raise document.error(["models"], str(problem)) from None
    return content


def _keys(model: Model) -> dict[str, str]:
    """`beta` means every model's beta, and `sird.beta` only that of sird."""
    return {key: name for name in model.parameters for key in (name, f"{model.name}.{name}")}
