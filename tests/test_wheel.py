import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder


def test_the_wheel_runs_away_from_the_checkout_and_writes_nothing_into_itself(root, tmp_path):
    (wheel,) = WheelBuilder(str(root)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert sorted(path.name.split("-")[0] for path in site.iterdir()) == ["comparemodels"] * 2
    before = set(site.rglob("*"))

    code = "import comparemodels._cli as cli; print(cli.__file__); cli.main()"
    arguments = ["compare", "--models", "seir", "--end", "2020-08-01", "--workers", "1"]
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", code, *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        text=True,
    )
    assert printed.startswith(str(site))
    assert "synthetic" in printed
    assert (tmp_path / "run" / "scores.csv").exists()
    assert set(site.rglob("*")) == before
