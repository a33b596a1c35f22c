"""Reading tables, against `pandas.read_csv` of the same files, which only splits them into cells.

python benchmarks/reading.py
"""

import tempfile
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import Record, timed

from comparemodels import InputError
from comparemodels._data import load_many
from comparemodels._data.tables import limits

# The three countries of the OWID extract fill 1.4 MB, so 70 copies match the publisher's file.
COPIES = (7, 70)
PEOPLE = (100_000, 1_000_000)


def reading(record: Record) -> None:
    data = record.shared / "data"
    jhu = sorted((data / "jhu").glob("*.csv"))
    rows = [
        _compare("JHU folder, one country", data / "jhu", "Kenya", jhu),
        _compare("JHU folder, every location", data / "jhu", "all", jhu),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for copies in COPIES:
            _enlarge(data / "owid" / "daily-2023.csv", path, copies)
            size = f"{path.stat().st_size / 1e6:.0f} MB"
            rows.append(_compare(f"OWID's form, {size}, one country", path, "Kenya", [path]))
        record.table("Reading and repairing", rows)
        growth = rows[-1]["ours, s"] / rows[-2]["ours, s"]
        record.say(f"Ten times the rows take {growth:.1f} times as long.")
        _line_lists(record, path)
        record.table("Refusing a file past a limit", _refusals(path))


def _line_lists(record: Record, path: Path) -> None:
    rows = []
    for people in PEOPLE:
        _line_list(people).to_csv(path, index=False)
        rows.append(_compare(f"A line list of {people:,} people", path, None, [path]))
    record.table("Counting a line list by date", rows)
    growth = rows[-1]["ours, s"] / rows[-2]["ours, s"]
    record.say(f"Ten times the people take {growth:.1f} times as long.")


def _line_list(people: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    onset = np.datetime64("2021-01-01") + random.binomial(700, random.beta(3, 3, people))
    return pd.DataFrame(
        {
            "case_id": [f"C{number:07}" for number in range(people)],
            "age": random.integers(0, 95, people),
            "sex": random.choice(["F", "M"], people),
            "district": random.choice([f"District {number}" for number in range(50)], people),
            "date_of_onset": onset,
            "date_of_report": onset + random.poisson(4, people),
            "outcome": random.choice(["recovered", "died", ""], people, p=[0.8, 0.02, 0.18]),
        }
    )


def _compare(work: str, source: Path, location: str | None, files: list[Path]) -> dict[str, Any]:
    def ours() -> list[tuple[str, ...]]:
        return [series.repairs for series in load_many(source, location=location)[0]]

    def peer() -> list[pd.DataFrame]:
        return [pd.read_csv(file, low_memory=False) for file in files]

    seconds, peer_seconds = timed(ours, 2)[0], timed(peer, 2)[0]
    return {
        "work": work,
        "ours, s": seconds,
        "pandas, s": peer_seconds,
        "ours over pandas": seconds / peer_seconds,
        "our peak, MB": _peak_megabytes(ours),
    }


def _peak_megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _enlarge(extract: Path, target: Path, copies: int) -> None:
    table = pd.read_csv(extract, dtype=str)
    with target.open("w", encoding="utf-8", newline="") as file:
        table.to_csv(file, index=False)
        for copy in range(1, copies):
            renamed = {name: table[name] + f" {copy}" for name in ("location", "iso_code")}
            table.assign(**renamed).to_csv(file, index=False, header=False)


def _refusals(path: Path) -> list[dict[str, Any]]:
    def refuse() -> None:
        with suppress(InputError):
            load_many(path)
            raise AssertionError("the file was read")

    row = b"2021-01-01,1\n"
    contents = {
        "bytes": partial(bytes, limits.MOST_BYTES + 1),
        "rows": lambda: b"date,cases\n" + row * limits.MOST_ROWS,
        "cells": lambda: b"date,cases" + b",x" * 98 + b"\n" + row * (limits.MOST_CELLS // 100),
    }
    rows = []
    for limit, content in contents.items():
        path.write_bytes(content())
        rows.append({"limit": limit, "s": timed(refuse)[0], "peak, MB": _peak_megabytes(refuse)})
    return rows


if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    reading(Record(here / "results" / "reading", here.parents[1] / "shared"))
