"""How well and how fast `waves` fits: a known schedule, Kenya, then JHU's countries.

    python benchmarks/waves.py [--shared ../shared] [--every 1] [--workers N] [--csv FILE]

R² is given against the series as repaired, which is what is fitted, and against the centred
7-day mean of the reports as published.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import comparemodels
from comparemodels._calibration.metrics import r2
from comparemodels._data import load_many, load_series
from comparemodels._execution import Failure, Task, run_tasks

# Of waves 2 to 7, in Table 2 of Ogana et al. (2025).
CHANGE_POINTS = pd.to_datetime(
    ["2020-09-03", "2020-12-28", "2021-05-02", "2021-10-21", "2022-03-13", "2022-08-22"]
)


def measure(series: object, target: str) -> dict[str, object]:
    began = time.process_time()
    place = comparemodels.waves(series, target=target, workers=1).isel(location=0)
    seconds = time.process_time() - began
    reports = replace(series, as_reported=True).observe([target], "day")
    published = pd.Series(reports.values[target], reports.end).rolling(7, center=True).mean()
    predicted = place["predicted"].to_series()
    return {
        **{name: place[name].item() for name in ("location", "r2", "events", "waves", "converged")},
        "r2_as_published": r2(published.reindex(predicted.index), predicted),
        "cpu_seconds": seconds,
    }


def recover_published_schedule(noise: float) -> None:
    """Print how far each change point found lies from the one that made the series."""
    infected = comparemodels.simulate("sird", days=1049, outputs=["I"])["I"].to_series()
    infected *= np.random.default_rng(0).lognormal(0, noise, len(infected))
    table = pd.DataFrame({"date": infected.index, "positivity": infected.to_numpy()})
    starts = comparemodels.waves(table, target="positivity", workers=1)["wave_start"].values[0]
    misses = [min((pd.DatetimeIndex(starts) - day).days, key=abs) for day in CHANGE_POINTS]
    print(f"Published schedule, {noise:.0%} noise: {len(starts)} waves, off by {misses} days")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    parser.add_argument("--every", type=int, default=1, help="take every nth country")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--csv", type=Path, help="where to save a row for each country")
    arguments = parser.parse_args()

    for noise in (0.05, 0.15):
        recover_published_schedule(noise)
    (kenya,) = load_series(arguments.shared / "data" / "kenya.csv")
    for target in ("positivity", "cases"):
        print(target, measure(kenya, target))

    countries = load_many(arguments.shared / "data" / "jhu", location="all")[0][:: arguments.every]
    tasks = [Task(measure, (each, "cases"), each.location) for each in countries]
    outcomes = run_tasks(tasks, workers=arguments.workers, label="Countries")
    for task, outcome in zip(tasks, outcomes, strict=True):
        if isinstance(outcome, Failure):
            print(f"{task.name} failed: {outcome.reason}")
    rows = pd.DataFrame(each for each in outcomes if not isinstance(each, Failure))
    print(rows.describe(percentiles=[0.1, 0.5, 0.9]).round(3))
    for column in ("r2", "r2_as_published"):
        print(f"{column} is at least 0.90 in {(rows[column] >= 0.9).sum()} of {len(tasks)}")
    print(rows[~(rows["r2"] >= 0.9)].round(3).to_string(index=False))
    if arguments.csv:
        rows.to_csv(arguments.csv, index=False)


if __name__ == "__main__":
    main()
