"""Published files, against the results that come with them. `benchmarks/sbml.py` has them all."""

import importlib
import tarfile

import pytest

import comparemodels as cm
from comparemodels._calibration.study import load_study


@pytest.fixture
def benchmark(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "benchmarks")
    return importlib.import_module("sbml")


def test_biomodels_agree_with_libroadrunner(shared, benchmark):
    files = sorted((shared / "reference" / "sbml" / "biomodels").glob("*.xml"))
    assert len(files) == 25
    assert [path.name for path in files if not benchmark.biomodel_error(path) < 1e-4] == []
    assert [path.name for path in files if not cm.Model.load(path).r0() > 0] == []


def test_every_tenth_case_of_the_test_suite_passes_or_is_refused(shared, benchmark, tmp_path):
    with tarfile.open(shared / "reference" / "sbml" / "test-suite.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    cases = sorted((tmp_path / "semantic").iterdir())[::10]
    verdicts = [benchmark.verdict(case) for case in cases]
    assert set(verdicts) <= {
        ("passed", ""),
        ("refused", "depends on the state"),
        ("refused", "INF, NaN"),
    }
    assert verdicts.count(("passed", "")) > 0.8 * len(cases)


def test_the_study_finds_its_sbml_file_where_the_user_is(shared, monkeypatch):
    monkeypatch.chdir(shared / "reference" / "sbml" / "biomodels")
    assert load_study("kenya-biomodels").models[-1].title.startswith("Okuonghae2020")


def test_the_study_needs_no_such_file_if_other_models_are_named():
    assert list(load_study("kenya-biomodels", models=["seir"]).models) == ["seir"]
