import ast
import subprocess
import sys

import pytest

import comparemodels

# Each package may import those listed for it, and whatever they may import.
DIRECTLY_BELOW = {
    "_common": [],
    "_execution": ["_common"],
    "_options": ["_common"],
    "_data": ["_execution", "_options"],
    "_models": ["_data"],
    "_solver": ["_models"],
    "_calibration": ["_data", "_solver"],
    "_posterior": ["_calibration"],
    "_sensitivity": ["_scenarios"],
    "_forecast": ["_calibration"],
    "_scoring": ["_forecast"],
    "_waves": ["_calibration"],
    "_scenarios": ["_calibration"],
    "_papers": ["_scenarios", "_sensitivity"],
    "_results": ["_posterior", "_scoring", "_waves", "_papers"],
    "_report": ["_results"],
    "plot": ["_report"],
    "_commands": ["_report"],
    "_cli": ["_commands"],
}


def below(package):
    return {package}.union(*map(below, DIRECTLY_BELOW[package]))


def packages_imported(path, package_folder):
    here = path.relative_to(package_folder).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            parents = here[: len(here) - node.level + 1]
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield (*parents, *name.split("."))[0]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("comparemodels."):
            yield node.module.split(".")[1]


def test_imports_point_one_way(root):
    folder = root / "comparemodels"
    wrong = [
        f"{path.relative_to(folder)} imports {imported}"
        for path in folder.rglob("*.py")
        if not (package := path.relative_to(folder).parts[0].removesuffix(".py")).startswith("__")
        for imported in packages_imported(path, folder)
        if imported not in below(package)
    ]
    assert wrong == []


@pytest.mark.parametrize("name", [name for name in comparemodels.__all__ if name[0] != "_"])
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(comparemodels, name).__doc__


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, comparemodels._cli; print({'numpy', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
