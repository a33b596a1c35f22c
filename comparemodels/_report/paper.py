"""The `paper` folder: figures, tables, equations, methods and references to paste from."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .._common.csvfile import write_csv
from .equations import equations_latex
from .latex import escape, table_latex
from .model_sheet import ModelSheet
from .page import Table
from .references import Reference

if TYPE_CHECKING:
    from .figures import Picture


def write_figures(folder: Path, pictures: Mapping[str, "Picture"]) -> None:
    for name, picture in pictures.items():
        _write(folder / "figures" / f"{name}.png", picture.png)
        _write(folder / "figures" / f"{name}.pdf", picture.pdf)


def write_tables(folder: Path, tables: Sequence[Table]) -> None:
    for table in tables:
        labels = table.labels or []
        _write(folder / "tables" / f"{table.name}.tex", table_latex(table, labels).encode())
        frame = table.frame.assign(Warning="; ".join(labels)) if labels else table.frame
        write_csv(frame, folder / "tables" / f"{table.name}.csv")


def write_equations(folder: Path, sheets: Sequence[ModelSheet]) -> None:
    for sheet in sheets:
        _write(
            folder / "equations" / f"{sheet.stem}.tex", equations_latex(sheet.equations).encode()
        )


def write_methods(folder: Path, methods: str, references: Sequence[Reference]) -> None:
    keys = ",".join(reference.key for reference in references)
    _write(folder / "methods.txt", f"{methods}\n".encode())
    _write(folder / "methods.tex", f"{escape(methods)}\n\\nocite{{{keys}}}\n".encode())
    entries = "\n".join(f"{reference.bibtex}\n" for reference in references)
    _write(folder / "references.bib", entries.encode())


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
