"""Imported SBML against the results that come with it: BioModels, and the SBML test suite.

python benchmarks/sbml.py

Each model is compiled, so the whole takes about ten minutes on one core.
"""

import tarfile
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Record

from comparemodels import InputError
from comparemodels._models import Model, load_model
from comparemodels._solver import Solution, solve

BIOMODELS_TOLERANCE = 1e-4  # of each species' peak


def sbml(record: Record) -> None:
    folder = record.shared / "reference" / "sbml"
    errors = [biomodel_error(path) for path in sorted((folder / "biomodels").glob("*.xml"))]
    record.say(
        f"BioModels: {sum(error < BIOMODELS_TOLERANCE for error in errors)} of {len(errors)} are "
        f"within {BIOMODELS_TOLERANCE:g} of libroadrunner; the largest error is {max(errors):.1e}."
    )
    with (
        tempfile.TemporaryDirectory() as unpacked,
        tarfile.open(folder / "test-suite.tar.gz") as tar,
    ):
        tar.extractall(unpacked, filter="data")
        cases = pd.read_csv(Path(unpacked) / "index.csv", dtype=str)
        verdicts = [verdict(Path(unpacked) / "semantic" / case) for case in cases["case"]]
    cases[["verdict", "cause"]] = verdicts
    counts = pd.crosstab(cases["tier"], cases["verdict"])
    counts = counts.reindex(columns=["passed", "refused", "wrong"], fill_value=0)
    record.table("The SBML test suite", counts.reset_index().to_dict("records"))
    others = cases[cases["verdict"] != "passed"]
    for (kind, cause), count in Counter(
        zip(others["verdict"], others["cause"], strict=True)
    ).items():
        record.say(f"{count} {kind}: {cause}")


def biomodel_error(path: Path) -> float:
    expected = pd.read_csv(path.with_suffix(".csv"), index_col="time")
    expected.columns = [name.strip("[]") for name in expected]
    solution = solve(load_model(path), 0, times=expected.index, record=list(expected))
    found = pd.DataFrame({name: solution.values[name][0] for name in expected}, expected.index)
    worst = (found - expected).abs().max(skipna=False) / expected.abs().max().clip(lower=1e-300)
    return float(worst.max(skipna=False))


def verdict(case: Path, run: Callable[..., Solution] = solve) -> tuple[str, str]:
    """By the suite's own rule: each value within its absolute plus its relative tolerance."""
    lines = next(case.glob("*-settings.txt")).read_text().splitlines()
    settings = {key: text.strip() for key, _, text in (line.partition(":") for line in lines)}
    expected = pd.read_csv(next(case.glob("*-results.csv")), skipinitialspace=True).astype(float)
    path = next(case.glob("*.xml"))
    try:
        model = load_model(path)
    except InputError as refusal:
        return "refused", _feature(str(refusal))
    times = np.linspace(0, float(settings["duration"]), len(expected)).round(12)
    solution = run(model, 0, times=times, record=[*model.variables, *model.parameters])
    if solution.first_failure:
        return "refused", solution.first_failure
    for name in expected.columns[1:]:  # pandas calls a second column Time "Time.1"
        try:
            found = _as_asked(name.strip().removesuffix(".1"), solution, model, path, settings)
        except KeyError:
            return "wrong", f"{case.name} has no {name}"
        allowed = float(settings["absolute"]) + float(settings["relative"]) * expected[name].abs()
        if not (np.abs(found - expected[name]) <= allowed).all():
            return "wrong", f"{case.name}: {name}"
    return "passed", ""


def _as_asked(
    name: str, solution: Solution, model: Model, path: Path, settings: dict[str, str]
) -> np.ndarray:
    """A column holds what its id means in formulas. A case may ask for the other quantity."""
    import libsbml

    document = libsbml.readSBML(str(path))
    headed = {output.column: own for own, output in model.outputs.items()}
    values = solution.values[headed.get(name, name)][0]
    if (species := document.getModel().getSpecies(name)) is None:
        return values
    home = document.getModel().getCompartment(species.getCompartment())
    is_amount = species.getHasOnlySubstanceUnits() or home.getSpatialDimensionsAsDouble() == 0
    if is_amount == (name in settings["amount"].replace(",", " ").split()):
        return values
    # An epidemic model has no column for a volume that never changes.
    known = solution.values.get(home.getId())
    volume = model.scope({}).get(home.getId(), home.getSize()) if known is None else known[0]
    return values / volume if is_amount else values * volume


def _feature(message: str) -> str:
    for word in ("depends on the state", "INF, NaN"):
        if word in message:
            return word
    return message.partition(".xml")[2].lstrip(":, ")


if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    sbml(Record(here / "results" / "sbml", here.parents[1] / "shared"))
