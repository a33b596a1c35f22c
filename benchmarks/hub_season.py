"""Score a season of a hub's teams, against pandas and scoringrules, which only give mean WIS.

    python benchmarks/hub_season.py                          # a made-up hub of FluSight's size
    python benchmarks/hub_season.py FluSight-forecast-hub    # its season of 2024 to 2025

The peer also checks our mean WIS of every team in every location.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import scoringrules
from measuring import Record
from scipy.stats import norm

TARGET = "wk inc flu hosp"
TRUTH = "target-data/target-hospital-admissions.csv"
LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
TEAMS, ROUNDS, LOCATIONS = 50, 28, 53
# The chance that a made-up team skips a round.
ABSENT = 0.1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("hub", nargs="?", type=Path, help="a checkout of FluSight")
    parser.add_argument("--rounds", default="2024-11-01:2025-06-30")
    given = parser.parse_args()
    here = Path(__file__).resolve().parent
    record = Record(here / "results" / "hub-season", here.parents[1] / "shared")
    with tempfile.TemporaryDirectory() as scratch:
        hub, out = given.hub or made_up(Path(scratch) / "hub"), Path(scratch) / "scores"
        wall, cpu, peak = run_score(hub, given.rounds, out)
        ours = pd.read_csv(out / "forecast_scores.csv").query("scale == 'natural'")
        bad = out / "files_left_out.csv"
        left_out = set(pd.read_csv(bad)["file"]) if bad.exists() else set()
        first, last = given.rounds.split(":")
        files = [
            path
            for path in sorted(hub.glob("model-output/*/*"))
            if first <= path.name[:10] <= last and str(path) not in left_out
        ]
        start = time.process_time()
        theirs = peer(hub, files)
        peer_cpu = time.process_time() - start
        megabytes = sum(path.stat().st_size for path in files) / 1e6

    ours = ours.set_index(["model", "location"])["wis"].reindex(theirs.index)
    row = {
        "teams": theirs.index.get_level_values("model").nunique(),
        "files": len(files),
        "left out": len(left_out),
        "MB": megabytes,
        "wall, s": wall,
        "CPU, s": cpu,
        "peak, GB": peak / 1e9,
        "CPU over the peer's": cpu / peer_cpu,
        "means checked": len(theirs),
        "largest relative gap": float(np.abs(ours.to_numpy() / theirs.to_numpy() - 1).max()),
    }
    record.table("score, with its tables and report (targets: about 60 s, under 2 GB)", [row])


def run_score(hub: Path, rounds: str, out: Path) -> tuple[float, float, int]:
    """Wall time, CPU time, and the most memory that the command and its workers held at once."""
    flags = ["--targets", TARGET, "--rounds", rounds, "--comparison", "pairwise", "--out", str(out)]
    start, before = time.perf_counter(), psutil.Process().cpu_times()
    command = [sys.executable, "-m", "comparemodels", "score", str(hub), *flags]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        except psutil.Error:
            pass  # it has just ended
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(process.returncode)
    after = psutil.Process().cpu_times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return time.perf_counter() - start, cpu, peak


def peer(hub: Path, files: list[Path]) -> pd.Series:
    truth = pd.read_csv(hub / TRUTH, dtype={"location": str})
    outcomes = truth.set_index(["location", "date"])["value"]
    scores = []
    for path in files:
        if path.suffix == ".parquet":
            rows = pd.read_parquet(path).astype({"target_end_date": str})
        else:
            rows = pd.read_csv(path, dtype={"location": str, "output_type_id": str})
        rows = rows[(rows["target"] == TARGET) & (rows["output_type"] == "quantile")]
        rows = rows[rows["horizon"].astype(float) >= 0].astype({"output_type_id": float})
        if len(rows):
            keys = ["location", "target_end_date"]
            wide = rows.pivot(index=keys, columns="output_type_id", values="value")
            observed = outcomes.reindex(wide.index).to_numpy()
            wis = scoringrules.crps_quantile(
                observed, wide.to_numpy(float), LEVELS, backend="numpy"
            )
            scores.append(wide.index.to_frame(False).assign(model=path.parent.name, wis=wis))
    table = pd.concat(scores)
    table["location"] = table["location"].map(truth.groupby("location")["location_name"].first())
    return table.groupby(["model", "location"])["wis"].mean().dropna()


def made_up(hub: Path) -> Path:
    generator = np.random.default_rng(0)
    weeks = pd.date_range("2022-02-05", "2025-07-05", freq="7D").strftime("%Y-%m-%d").to_numpy()
    codes = np.array([f"{number:02}" for number in range(1, LOCATIONS + 1)])
    season = np.exp(2 * np.cos(2 * np.pi * np.arange(len(weeks)) / 52))
    counts = generator.poisson(generator.lognormal(4, 1, (LOCATIONS, 1)) * season)
    truth = pd.DataFrame(
        {
            "date": np.tile(weeks, LOCATIONS),
            "location": codes.repeat(len(weeks)),
            "value": counts.ravel(),
        }
    )
    (hub / TRUTH).parent.mkdir(parents=True)
    truth.assign(location_name="State " + truth["location"]).to_csv(hub / TRUTH, index=False)
    about = {"target_id": TARGET, "target_units": "count", "time_unit": "week"}
    task = {"task_ids": {"horizon": {"optional": [-1, 0, 1, 2, 3]}}, "target_metadata": [about]}
    (hub / "hub-config").mkdir()
    (hub / "hub-config/tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))

    place, horizon, level = np.indices((LOCATIONS, 4, len(LEVELS))).reshape(3, -1)
    first = int(np.searchsorted(weeks, "2024-11-23"))
    for team in (f"team{number}-model" for number in range(TEAMS)):
        (folder := hub / "model-output" / team).mkdir(parents=True)
        spread = generator.uniform(0.2, 0.6)
        for week in first + np.flatnonzero(generator.random(ROUNDS) > ABSENT):
            errors = generator.normal(size=(LOCATIONS, 4))[place, horizon] + norm.ppf(LEVELS)[level]
            rows = {
                "reference_date": weeks[week],
                "target": TARGET,
                "horizon": horizon,
                "target_end_date": weeks[week + horizon],
                "location": codes[place],
                "output_type": "quantile",
                "output_type_id": LEVELS[level],
                "value": (1 + counts[place, week + horizon]) * np.exp(spread * errors),
            }
            pd.DataFrame(rows).to_csv(folder / f"{weeks[week]}-{team}.csv", index=False)
    return hub


if __name__ == "__main__":
    main()
