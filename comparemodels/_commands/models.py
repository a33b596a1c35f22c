"""The `models` command."""

import math
from dataclasses import replace
from pathlib import Path

import xarray as xr

from .._common.csvfile import file_name
from .._common.errors import InputError
from .._common.files import PathLike, replacing, shipped, shipped_names
from .._models import Model, has_vectors, load_model, reproduction_number
from .._models.checks import conservation, doubts
from .._models.notes import notes_on
from .._options.models import ModelsOptions
from .._report import equations_text
from .._solver import solve
from .calling import command
from .converting import export_model, import_model

ACTIONS = ("new", "check", "import", "export")
_TRIAL_DAYS = 365


@command(ModelsOptions)
def models(given: ModelsOptions) -> xr.Dataset:
    """For the list, `title`, `r0`, `compartments` and `parameters` by `model`. For one model, `r0`
    (with rates averaged over the first year), `r0_on_day_0`, `r0_host_to_host` if it has vectors,
    `r0_part` by `compartment`, and `value`, `low`, `high`, `free`, `role`, `unit` and `about` by
    `parameter`. "check" adds `conserved`, and `problem` by `number`. "import" and "export" add the
    attributes `file` and `notes`.
    """
    model, file = given.model, given.file
    if (given.infection or given.time_unit) and model != "import":
        raise InputError("--infection and --time-unit are for: comparemodels models import FILE")
    if given.inputs is not None and model != "export":
        raise InputError("Here --inputs is only for: comparemodels models export MODEL")
    if model is None:
        return _listing([load_model(name) for name in shipped_names("models")])
    if model not in ACTIONS:
        if file is not None:
            raise InputError(f"Give one model, or one of {', '.join(ACTIONS)} before a file.")
        return _description(load_model(model))
    if model == "new":
        path = _write_new(Path(str(file or "my-model.toml")))
        return _description(load_model(path)).assign_attrs(file=str(path))
    if file is None:
        raise InputError(f"Say which model to {model}: comparemodels models {model} FILE")
    if model == "check":
        return _check(load_model(file), given.out)
    converted, path, notes = (
        import_model(file, given.out, given.infection or (), given.time_unit)
        if model == "import"
        else export_model(file, given.out, given.inputs)
    )
    return _description(converted).assign_attrs(file=str(path), notes="\n".join(notes))


def _listing(shipped_models: list[Model]) -> xr.Dataset:
    columns = {
        "title": [model.title for model in shipped_models],
        "r0": [model.r0() for model in shipped_models],
        "compartments": [len(model.compartments) for model in shipped_models],
        "parameters": [sum(not p.builtin for p in m.parameters.values()) for m in shipped_models],
    }
    return xr.Dataset(
        {name: ("model", values) for name, values in columns.items()},
        {"model": [model.name for model in shipped_models]},
    )


def _with_steady_inputs(model: Model) -> Model:
    """Those without values are taken as 1, so that there is an R0 and a trial run."""
    empty = {name: each for name, each in model.inputs.items() if not each.days.size}
    steady = {name: replace(each, before=1.0, after=1.0) for name, each in empty.items()}
    return model.with_inputs({n: each.through(None, [0], [1], "") for n, each in steady.items()})


def _description(model: Model) -> xr.Dataset:
    notes = notes_on(model)
    if not all(each.days.size for each in model.inputs.values()):
        notes.append("Here each input is taken as 1. A run gets its values from --inputs.")
    model = _with_steady_inputs(model)
    own = {name: each for name, each in model.parameters.items() if not each.builtin}
    ranges = [each.range or (math.nan, math.nan) for each in own.values()]
    columns = {
        "value": [each.value for each in own.values()],
        "low": [low for low, _ in ranges],
        "high": [high for _, high in ranges],
        "free": [each.free for each in own.values()],
        "role": [each.role or "" for each in own.values()],
        "unit": [each.unit for each in own.values()],
        "about": [each.about for each in own.values()],
    }
    parts = model.r0_parts()
    numbers = {"r0": model.r0(), "r0_on_day_0": reproduction_number(model, day=0)[0]}
    if has_vectors(model):
        numbers["r0_host_to_host"] = reproduction_number(model, day=0, host_to_host=True)[0]
    return xr.Dataset(
        {name: ("parameter", values) for name, values in columns.items()}
        | {name: ((), number) for name, number in numbers.items()}
        | {"r0_part": ("compartment", list(parts.values()))},
        {"parameter": list(own), "compartment": list(parts)},
        {
            "name": model.name,
            "title": model.title,
            "about": model.about,
            "citation": model.citation.text,
            "equations": equations_text(model),
            "about_equations": "\n".join(notes),
            "about_r0": _about_r0(model, numbers, parts),
            "outputs": ", ".join(dict.fromkeys([*model.targets, *(model.plain or model).outputs])),
            "sets": ", ".join(model.sets),
            "events": len(model.events),
        },
    )


def _about_r0(model: Model, numbers: dict[str, float], parts: dict[str, float]) -> str:
    if not model.infected:
        return "R0 is undefined, since no flow is marked with infection = true."
    if model.plain:  # a term for each compartment of the plain model, and not for each group
        parts = {
            name: sum(parts.get(member, 0.0) for member in members)
            for name in model.plain.infected
            if (members := model.members.get(name, {})).keys() & parts.keys()
        }
    terms = " + ".join(f"{part:.5f} ({name})" for name, part in parts.items())
    text = f"R0 = {numbers['r0']:.5f} = {terms}".rstrip(" =")
    if not math.isclose(numbers["r0"], numbers["r0_on_day_0"]) and model.depends_on_time:
        text = (
            f"R0 on day 0 = {numbers['r0_on_day_0']:.5f}. Rates depend on time; with their means "
            f"over the first year, {text}"
        )
    if "r0_host_to_host" in numbers:
        text += (
            ". That counts a passage through the vector as a generation of its own. From host to "
            f"host, R0 on day 0 = {numbers['r0_host_to_host']:.5f}, where the hosts are "
            f"{', '.join(model.people)}; `people` in the file can name others"
        )
    return text + (". Events are not applied." if model.events else "")


def _write_new(path: Path) -> Path:
    path = path if path.suffix else path.with_name(f"{path.name}.toml")
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or remove it first.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes((shipped("data") / "new-model.toml").read_bytes())
    return path


def _check(model: Model, out: PathLike | None) -> xr.Dataset:
    result = _description(model)
    conserved, sentence = conservation(model)
    problems = doubts(model)
    if model.infected and not math.isfinite(result["r0"]):
        problems.append("R0 is undefined: some who are infected never cease to be, or S is 0.")
    days = min(_TRIAL_DAYS, model.days_of_inputs)
    if cause := solve(_with_steady_inputs(model), days).first_failure:
        problems.append(f"A trial run of {days} days failed: {cause}.")
    result = result.assign(conserved=conserved, problem=("number", problems))
    result.attrs["conservation"] = sentence
    if out is not None:
        result.attrs["diagram"] = str(_save_diagram(model, Path(out)))
    return result


def _save_diagram(model: Model, folder: Path) -> Path:
    from .._report.diagram import diagram_figure
    from .._report.figures import render  # Matplotlib is slow to import
    from .._report.style import colours_for

    picture = render(diagram_figure(model, colours_for([model.name])[model.name]))
    folder.mkdir(parents=True, exist_ok=True)
    for suffix, content in (("pdf", picture.pdf), ("png", picture.png)):
        path = folder / f"{file_name(model.name)}-diagram.{suffix}"
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    return path
