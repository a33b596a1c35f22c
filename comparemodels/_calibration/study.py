"""Study files: the data, the models and how they are fitted. A flag overrides the file."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from .._common.arguments import as_list, one_of
from .._common.documents import Document, read_document
from .._common.errors import InputError, unknown
from .._common.files import PathLike, find_toml, shipped
from .._common.priors import parse_prior
from .._data import Reading, Series, load_many
from .._models import Model, load_model
from .._options import COMMANDS, ReadingOptions
from .._options.kinds import EVERY_OTHER
from .._options.reading import SELECTION
from .._options.schema import Keys, schema_of
from .._options.shared import StudyOptions
from .introduction import START
from .least_squares import INTERVALS
from .likelihoods import LIKELIHOODS
from .model_data import counted_once, group_targets, possible_targets, with_groups, with_inputs
from .settings import FITTED, PROTOCOLS, FitSettings
from .stream import has_target, variable_for
from .surveys import KENYA, NO_SURVEYS

DEFAULT_STUDY = "default"
USUAL_TARGETS = ("cases", "deaths")

_OF_TRIALS = re.compile(r"(?<=^binomial)\((.+)\)$")
_SCALE_OF = "scale of "
_ABOUT_THE_DATA = ("location", "population", "reading")
# Choices that come from a registry, which `_options` cannot import: by key, its noun and names.
_REGISTERED = {
    "protocol": ("protocol", PROTOCOLS),
    "loss": ("loss", LIKELIHOODS),
    "intervals": ("kind of intervals", INTERVALS),
}
_KEYS = {
    name: option
    for options in COMMANDS.values()
    if issubclass(options, StudyOptions)
    for name, option in options.declared().items()
    if option.in_study
}
_Backtest = schema_of([_KEYS["every"]])
if not TYPE_CHECKING:
    Keys = schema_of(_KEYS.values())


class Study(Keys):
    """Every option of the commands that take a study, and the keys that only a file has."""

    format: Literal[1] = 1
    about: str = ""
    reading: Reading = Field(default_factory=Reading)
    backtest: _Backtest | None = None  # type: ignore[valid-type]

    @field_validator(*_REGISTERED, check_fields=False)
    @classmethod
    def _registered(cls, value: Any, field: ValidationInfo) -> Any:
        what, choices = _REGISTERED[str(field.field_name)]
        for name in value.values() if isinstance(value, Mapping) else [value]:
            one_of(_OF_TRIALS.sub("", name), list(choices), what)
        return value

    @field_validator("priors", check_fields=False)
    @classmethod
    def _priors(cls, priors: dict[str, str]) -> dict[str, str]:
        for name, text in priors.items():
            try:
                parse_prior(text)
            except ValueError as cause:
                raise InputError(f"the prior on {name}: {cause}") from None
        return priors

    def load_series(self) -> tuple[list[Series], dict[str, str]]:
        """The series, and the reason for each location that cannot be read."""
        models = [load_model(each) for each in self.models]
        wanted = set(self._each_group(self.targets)) or set().union(*map(possible_targets, models))
        choices = {key: getattr(self, key) for key in SELECTION}
        series, refused = load_many(self.data, wanted=wanted, **choices)
        series = [with_groups(each, self.targets, models) for each in series]
        return with_inputs(series, models, self.inputs, self.data, self.reading), refused

    def _each_group(self, targets: Iterable[str]) -> list[str]:
        models = [load_model(each) for each in self.models]
        return [each for name in targets for each in group_targets(name, models)]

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
        starts = [START, *(f"{name}.{START}" for name in names)]
        scales = [key for key in self.free if key.startswith(_SCALE_OF)]
        for key in (*self.set, *self.free, *self.fixed):
            if key not in known and (key in self.set or key not in (*starts, *scales)):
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
        targets = list(dict.fromkeys(self._each_group(self.targets)))
        if not targets:
            modelled = [n for n in kinds if all(has_target(m, n) for m in models)]
            modelled = counted_once(modelled, models[0]) if models else modelled
            usual = [n for n in modelled if not models or models[0].group_of(n)[0] in USUAL_TARGETS]
            targets = [n for n in usual if models or n in USUAL_TARGETS] or modelled
            targets = targets or [name for name in (*USUAL_TARGETS, *kinds) if name in kinds][:1]
        for target in targets:
            if target not in kinds:
                raise unknown("target", target, kinds, series[0].source)
            for model in models:
                variable_for(model, target, kinds[target])
        for key, named in (("scales", self._scales), ("loss", self._losses)):
            for name in named.keys() - {*targets, EVERY_OTHER}:
                raise unknown("target", name, targets, key)
        # The first target anchors the scale, and cases are the earliest and fullest signal.
        return sorted(targets, key=lambda name: name != "cases")

    @property
    def _losses(self) -> dict[str, str]:
        losses = self.loss if isinstance(self.loss, Mapping) else {EVERY_OTHER: self.loss}
        return {each: loss for key, loss in losses.items() for each in self._each_group([key])}

    @property
    def _scales(self) -> dict[str, float | str]:
        freed = [key.removeprefix(_SCALE_OF) for key in self.free if key.startswith(_SCALE_OF)]
        scales = dict.fromkeys(freed, FITTED) | self.scales
        return {each: scale for key, scale in scales.items() for each in self._each_group([key])}

    def losses(self, targets: Sequence[str]) -> dict[str, str]:
        usual = self._losses.get(EVERY_OTHER, FitSettings.loss)
        return {name: self._losses.get(name, usual) for name in targets}

    def trials(self, targets: Sequence[str], series: Series) -> dict[str, str]:
        """For each target with binomial errors, the column that holds the number tested."""
        found = {}
        for name, loss in self.losses(targets).items():
            if named := _OF_TRIALS.search(loss):
                found[name] = named[1].strip()
            elif loss == "binomial" and series.kinds[name] == "rate" and "tests" in series.names:
                found[name] = "tests"
        return found

    def priors_of(self, model: Model) -> dict[str, str]:
        """The file's, under the study's. `sird.beta` holds for one model, over `beta`."""
        prefix = f"{model.name}."
        own = {k.removeprefix(prefix): v for k, v in self.priors.items() if k.startswith(prefix)}
        return {**model.priors, **self.priors, **own} if self.protocol != "published" else {}

    def fit_settings(self, model: Model, targets: Sequence[str] = ()) -> FitSettings:
        shared = {field.name for field in dataclasses.fields(FitSettings)} & vars(self).keys()
        keys = _keys(model) | dict.fromkeys([START, f"{model.name}.{START}"], START)
        own: dict[str, Any] = {
            kind: tuple(
                model.for_each_group({keys[k]: 0 for k in getattr(self, kind) if k in keys})
            )
            for kind in ("free", "fixed")
        }
        own |= {
            "loss": FitSettings.loss,
            "losses": {k: _OF_TRIALS.sub("", loss) for k, loss in self.losses(targets).items()},
            "scales": self._scales,
            "priors": self.priors_of(model),
        }
        return FitSettings(**{name: getattr(self, name) for name in shared} | own)


def study_of(given: StudyOptions) -> Study:
    keys = (vars(given).keys() & _KEYS.keys()) - ReadingOptions.declared().keys()
    return load_study(given.study, **{key: getattr(given, key) for key in keys})


def load_study(source: PathLike | None = None, **flags: Any) -> Study:
    """A shipped study by name, or a study file, under the flags that are not None."""
    content = _read(source or DEFAULT_STUDY, with_models=not as_list(flags.get("models")))
    flags = {key: value for key, value in flags.items() if value is not None}
    # What a study says about its own data must not be assumed of other data.
    if "data" in flags and "data" in content:
        content = {key: value for key, value in content.items() if key not in _ABOUT_THE_DATA}
    elif "location" in flags and "location" in content:
        content.pop("population", None)
    for key, value in flags.items():
        if isinstance(value, Mapping) and isinstance(content.get(key), Mapping):
            flags[key] = {**content[key], **value}
    content |= flags
    if not as_list(content.get("models")):
        content["models"] = _read(DEFAULT_STUDY)["models"]
    return Document("Options", content).validate(Study)


def _read(source: PathLike, with_models: bool = True) -> dict[str, Any]:
    """The file's content, checked, with its paths made relative to where the user is."""
    path = find_toml(source, "calibration", "study")
    document = read_document(path)
    study, content = document.validate(Study), dict(document.content)
    content |= content.pop("backtest", {})
    # Tables are flattened, so that a flag overrides one entry however the file wrote it.
    content |= {key: value for key in content if isinstance(value := getattr(study, key), dict)}
    for key in content.keys() & ReadingOptions.declared().keys():
        content.setdefault("reading", {})[key] = content.pop(key)
    if study.data is not None:
        if not isinstance(study.data, str):
            raise document.error(["data"], "data must be a path or a name, in quotes.")
        beside = path.parent / Path(study.data).expanduser()
        content["data"] = beside if beside.suffix or beside.exists() else study.data
    if isinstance(populations := content.get("reading", {}).get("populations"), str):
        content["reading"]["populations"] = path.parent / Path(populations).expanduser()
    if isinstance(study.inputs, str):
        content["inputs"] = path.parent / Path(study.inputs).expanduser()
    if isinstance(study.surveys, str) and study.surveys not in (KENYA, NO_SURVEYS):
        content["surveys"] = path.parent / Path(study.surveys).expanduser()
    try:
        named = map(str, study.models if with_models else ())
        content["models"] = [load_model(each, _folder_of(each, path)) for each in named]
    except InputError as problem:
        if "\n" in str(problem):  # it already quotes a line of the model's file
            raise
        raise document.error(["models"], str(problem)) from None
    return content


def _folder_of(model: str, study: Path) -> Path | None:
    """A shipped study may name a file of the user's, which is sought where the user is."""
    is_shipped = study.parent == shipped("calibration")
    return None if is_shipped and not (study.parent / model).exists() else study.parent


def _keys(model: Model) -> dict[str, str]:
    """`beta` means every model's beta, and `sird.beta` only that of sird."""
    names = [n for n, parts in model.members.items() if parts.keys() <= model.parameters.keys()]
    return {
        key: name for name in (*model.parameters, *names) for key in (name, f"{model.name}.{name}")
    }
