"""Whole commands as a user runs them: wall time, and the peak memory of all their processes."""

import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from os import environ
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import xarray as xr
from measuring import Record

from comparemodels._data import load_many

COMMAND = (sys.executable, "-m", "comparemodels")
SAMPLING_SECONDS = 0.05
GOOD_FIT = 0.90
SOME_COUNTRIES = (
    *("Kenya", "Ghana", "Peru", "Japan", "Italy", "India", "Chile", "Egypt", "Nepal", "Poland"),
    *("Uganda", "Brazil", "Serbia", "Jordan", "Mexico", "Norway", "Zambia", "Cuba", "Iraq", "Fiji"),
)
# Timed inside the process, since the imports would hide the growth.
SIMULATE = """
import sys, time, numpy, comparemodels
days, samples = map(int, sys.argv[1:])
def run(days, samples):
    beta = numpy.random.default_rng(0).uniform(0.5, 1, samples)
    comparemodels.simulate("reinfection", days=days, parameters={"beta": beta}, outputs=["Is"])
run(1, 1)
start = time.perf_counter()
run(days, samples)
print(time.perf_counter() - start)
"""
SENSITIVITY = """
import sys, time, comparemodels
def run(samples):
    comparemodels.sensitivity("reinfection", method="prcc", output="peak:Is", samples=samples)
run(100)
start = time.perf_counter()
run(int(sys.argv[1]))
print(time.perf_counter() - start)
"""


def measure(
    *arguments: object, cache: str = "", folder: Path | None = None
) -> tuple[dict[str, Any], str]:
    """The cost of a command, and what it printed. Memory that processes share counts in each."""
    environment = dict(environ) | ({"COMPAREMODELS_CACHE": cache} if cache else {})
    peak, ended = 0, threading.Event()
    start = time.perf_counter()
    process = psutil.Popen(
        list(map(str, arguments)), env=environment, cwd=folder, stdout=subprocess.PIPE, text=True
    )

    def watch() -> None:
        nonlocal peak
        while not ended.wait(SAMPLING_SECONDS):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))

    threading.Thread(target=watch, daemon=True).start()
    printed = process.communicate()[0]
    seconds = time.perf_counter() - start
    ended.set()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return {"seconds": seconds, "peak MB": peak / 1e6}, printed


def _quickest(repeats: int, *arguments: object, **options: Any) -> dict[str, Any]:
    costs = [measure(*arguments, **options)[0] for _ in range(repeats)]
    return min(costs, key=lambda cost: cost["seconds"])


def _found(record: Record, name: str) -> Path | None:
    path = record.shared / "data" / name
    if not path.exists():
        record.say(f"{path} is missing, so what needs it is left out. See --shared.")
        return None
    return path


def _on_kenya(record: Record, data: Path) -> tuple[object, ...]:
    out = record.out.resolve() / "kenya"
    return *COMMAND, "compare", "--data", data.resolve(), "--population", 47_000_000, "--out", out


def commands(record: Record) -> None:
    rows = [{"command": "--help", **_quickest(5, *COMMAND, "--help")}]
    if data := _found(record, "kenya.csv"):
        kenya = _on_kenya(record, data)
        versions = {"with surveys": ((*kenya, "--surveys", "kenya"), None)}
        versions["with no survey"] = kenya, None
        if record.earlier:
            versions["by the earlier version"] = kenya, record.earlier
        for name, (command, folder) in versions.items():
            with tempfile.TemporaryDirectory() as cache:
                for state, repeats in (("cold cache", 1), ("warm", 2)):
                    cost = _quickest(repeats, *command, cache=cache, folder=folder)
                    rows.append({"command": f"compare on Kenya {name}, {state}", **cost})
    record.table("Whole commands", rows)


def mcmc(record: Record) -> None:
    if not (data := _found(record, "kenya.csv")):
        return
    cost = measure(*_on_kenya(record, data), "--surveys", "kenya", "--method", "mcmc")[0]
    record.table("compare --method mcmc on Kenya with surveys", [cost])
    scores = pd.read_csv(record.out / "kenya/scores.csv").query("target == 'cases'")
    shown = ["model", "highest_r_hat", "lowest_ess", "divergences", "log_evidence"]
    record.table("Its chains", scores[[*shown, "log_evidence_se", "converged"]].to_dict("records"))


def countries(record: Record) -> None:
    if not (data := _found(record, "jhu")):
        return
    with tempfile.TemporaryDirectory() as out:  # empty, so that nothing is resumed
        places = sorted(each.location for each in load_many(data, location="all")[0])
        flags = [f"--location={name}" for name in places[:: record.every]]
        cost = measure(*COMMAND, "compare", "--data", data, *flags, "--draws", 16, "--out", out)[0]
        scores = pd.read_csv(Path(out) / "scores.csv")
        quantities = pd.read_csv(Path(out) / "quantities.csv")
        refused = int((xr.load_dataset(Path(out) / "results.nc")["failure"] != "").sum())
    scores.to_csv(record.out / "countries.csv", index=False)
    cases = scores[scores["target"] == "cases"].pivot(index="location", columns="model")
    good = cases["r2"] >= GOOD_FIT
    record.table(
        f"compare on 1 in {record.every} of JHU's countries",
        [{"countries fitted": len(cases), "refused": refused, **cost}],
    )
    highest = quantities.query("quantity == 'highest_reporting_fraction'")["value"].max()
    record.say(f"The highest share of infections that any fit ever reports is {highest:.3f}.")
    converged = cases["converged"].eq(True)
    groups = [(model, good[model], converged[model]) for model in good]
    groups += [
        ("any model", good.any(axis=1), converged.any(axis=1)),
        ("every model", good.all(axis=1), converged.all(axis=1)),
    ]
    record.table(
        f"Countries whose weekly cases reach R² of {GOOD_FIT:.2f}",
        [
            {"model": name, "reach it": int(fits.sum()), "converged": int(settled.sum())}
            for name, fits, settled in groups
        ],
    )


def scaling(record: Record) -> None:
    def script(code: str, *sizes: int) -> dict[str, Any]:
        cost, printed = measure(sys.executable, "-c", code, *sizes)
        return cost | {"seconds": float(printed)}

    def locations(count: int) -> dict[str, Any]:
        flags = [f"--location={name}" for name in SOME_COUNTRIES[:count]]
        with tempfile.TemporaryDirectory() as out:
            return measure(*COMMAND, "compare", "--data", data, *flags, "--out", out)[0]

    jobs = {
        "simulate 10,000 samples, days": (1000, lambda days: script(SIMULATE, days, 10_000)),
        "simulate 1,000 days, samples": (10_000, lambda samples: script(SIMULATE, 1000, samples)),
        "sensitivity of a peak, samples": (20_000, lambda samples: script(SENSITIVITY, samples)),
    }
    if data := _found(record, "jhu"):
        locations(1)  # fills the compile cache
        jobs["the compare command, locations"] = len(SOME_COUNTRIES) // 10, locations
    rows = []
    for work, (size, job) in jobs.items():
        small, large = job(size), job(10 * size)
        rows.append(
            {"work": work, "size": size, **small}
            | {f"{name} at ten times": value for name, value in large.items()}
            | {"growth in time": large["seconds"] / small["seconds"]}
        )
    record.table("Ten times the work", rows)
