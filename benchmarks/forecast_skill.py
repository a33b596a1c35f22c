"""Forecast skill on countries that played no part in choosing the defaults.

    python benchmarks/forecast_skill.py FOLDER_OF_JHU_FILES [COUNTRY ...]

Each figure is a relative WIS, as the arithmetic mean over the countries.
"""

import argparse
import time

import pandas as pd

import comparemodels
from comparemodels._scoring import summarise

# The defaults were chosen on these.
TUNING = [
    "Canada",
    "Colombia",
    "Ghana",
    "Guatemala",
    "India",
    "Iraq",
    "Italy",
    "Japan",
    "Morocco",
    "Mozambique",
    "Nigeria",
    "Philippines",
    "Poland",
    "Romania",
    "Senegal",
    "Zambia",
]
# These were named before any was run.
HELD_OUT = [
    "Argentina",
    "Bangladesh",
    "Ethiopia",
    "Germany",
    "Indonesia",
    "Mexico",
    "South Africa",
    "Uganda",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a folder with JHU's global time series, or any other data")
    parser.add_argument("countries", nargs="*", default=HELD_OUT)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", help="a folder for the report; a stopped run resumes from it")
    given = parser.parse_args()
    if tuned := sorted(set(given.countries) & set(TUNING)):
        print(f"Not out of sample: the defaults were chosen on {', '.join(tuned)}.")

    began = time.perf_counter()
    result = comparemodels.backtest(
        data=given.data, location=given.countries, every=2, workers=given.workers, out=given.out
    )
    seconds = time.perf_counter() - began
    means = summarise(result)
    table = means["relative_wis"].mean("location").to_series().unstack("scale")[["natural", "log"]]
    for name in ("coverage_50", "coverage_95"):
        table[name] = means[name].mean("location").to_series()
    table["failed"] = means["failed"].sum("location").to_series()
    with pd.option_context("display.precision", 3, "display.width", 120):
        print(table.swaplevel().sort_index(), end="\n\n")
        print("The ensemble, by country:")
        ensemble = means["relative_wis"].sel(model="ensemble").to_series()
        print(ensemble.unstack(["target", "scale"]), end="\n\n")
        print("Over both targets:")
        print(table.groupby("model").mean()[["natural", "log"]], end="\n\n")
    print(f"{seconds:,.0f} s")


if __name__ == "__main__":
    main()
