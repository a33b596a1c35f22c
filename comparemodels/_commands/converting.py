"""`models import` and `models export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._common.csvfile import file_name
from .._common.errors import InputError
from .._common.files import PathLike, replacing
from .._models import Model, load_model, reading_inputs
from .._models.sbml import SUFFIXES, export_sbml, import_sbml


def import_model(
    source: PathLike, out: PathLike | None, infection: Sequence[str], time_unit: str | None
) -> tuple[Model, Path, tuple[str, ...]]:
    """The model, its new file, and what was assumed."""
    source = Path(str(source)).expanduser()
    path = _place(out, source.stem, (".toml",))
    imported = import_sbml(source, infection, time_unit)
    _write(path, imported.text)
    return load_model(path), path, imported.notes


def export_model(
    source: PathLike | Model, out: PathLike | None, inputs: Any
) -> tuple[Model, Path, tuple[str, ...]]:
    model = reading_inputs(load_model(source), inputs)
    path = _place(out, file_name(model.name), SUFFIXES)
    if not isinstance(source, Model) and path.resolve() == Path(source).resolve():
        raise InputError(f"{path} is the file that was read. Give --out another name.")
    _write(path, export_sbml(model))
    notes = [
        f"Past the end of its values, {name} keeps the last."
        for name, each in model.inputs.items()
        if each.after is None
    ]
    if any(flow.delay for flow in model.flows):
        notes.append("It uses SBML's delay function, which libroadrunner and some others lack.")
    return model, path, tuple(notes)


def _place(out: PathLike | None, stem: str, suffixes: Sequence[str]) -> Path:
    path = Path(out or ".").expanduser()
    if path.is_dir() or not path.suffix:
        path = path / f"{stem}{suffixes[0]}"
        if path.exists():
            raise InputError(f"{path} already exists. To replace it, name it with --out.")
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"--out must be a folder, or a file that ends in {suffixes[0]}, not {out}."
        )
    return path


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")
    except OSError as failure:
        raise InputError(f"{path}: cannot be written: {failure.strerror}.") from None
