"""Forecast skill against two real hubs' ensembles, on locations that chose no setting.

    python benchmarks/hub_skill.py FOLDER [--half tuning] [--future own] [--window whole]

FOLDER holds HUB-truth.csv and HUB-forecasts.csv.gz for `euro` and `flu`, and euro-anomalies.csv.
Of each hub's locations in alphabetical order, the first, third and so on chose the settings. The
others are held out. Each figure is our mean WIS over the hub ensemble's, on the same forecasts.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import comparemodels
from comparemodels._scoring.metrics import WIS_PARTS

MODELS = {"euro": "sird,reinfection,slihrd", "flu": "seir"}
HALVES = {"tuning": slice(0, None, 2), "held-out": slice(1, None, 2), "both": slice(None)}
FORECAST = ["location", "target", "reference_date", "horizon"]
SCALES = {"natural": lambda values: values, "log": np.log1p}


def hub_ensemble(folder: Path, hub: str) -> pd.DataFrame:
    """A row for each forecast that the hub scored, and a column for each level."""
    rows = pd.read_csv(folder / f"{hub}-forecasts.csv.gz").query("model == 'hub-ensemble'")
    if (anomalies := folder / f"{hub}-anomalies.csv").is_file():
        odd = pd.MultiIndex.from_frame(pd.read_csv(anomalies)[["location", "target", "date"]])
        for date in ("origin", "target_end_date"):
            rows = rows[~pd.MultiIndex.from_frame(rows[["location", "target", date]]).isin(odd)]
    rows = rows.assign(reference_date=pd.to_datetime(rows["origin"]))
    return rows.pivot(index=FORECAST, columns="quantile", values="value").dropna()


def skill(result: xr.Dataset, theirs: pd.DataFrame) -> pd.DataFrame:
    levels = result["level"].values
    assert np.allclose(theirs.columns, levels)
    ours = result["predicted"].to_series().unstack("level").unstack("model")
    ours = ours.reorder_levels(FORECAST).reindex(theirs.index).swaplevel(axis=1)
    keys = theirs.index.to_frame()
    ends = keys["reference_date"] + pd.to_timedelta(7 * keys["horizon"], "D")
    weeks = pd.MultiIndex.from_arrays([keys["location"], keys["target"], ends])
    observed = result["observed"].transpose("location", "target", "time").to_series()
    outcomes = observed.reindex(weeks).to_numpy()

    def wis(quantiles: pd.DataFrame, scale: str) -> pd.Series:
        values = [SCALES[scale](each) for each in (quantiles.to_numpy(), outcomes)]
        return pd.Series(sum(part(*values, levels) for part in WIS_PARTS.values()), theirs.index)

    shared = (outcomes >= 0) & ours.notna().all(axis=1)
    outcomes = np.maximum(outcomes, 0)
    tables = {}
    for model in [*result["model"].values, "hub"]:
        own, columns = theirs if model == "hub" else ours[model], {}
        for scale in SCALES:
            pair = pd.DataFrame({"ours": wis(own, scale), "hub": wis(theirs, scale)})[shared]
            overall, by_place = (pair.groupby(by).sum() for by in ("target", FORECAST[:2]))
            columns[scale] = overall["ours"] / overall["hub"]
            logs = np.log(by_place["ours"] / by_place["hub"])
            columns[f"{scale}, geometric mean"] = np.exp(logs.groupby("target").mean())
        inside = (own.iloc[:, 1] <= outcomes) & (outcomes <= own.iloc[:, -2])
        by_target = inside[shared].groupby("target")
        tables[model] = pd.DataFrame(columns).assign(cover_95=by_target.mean(), n=by_target.size())
    return pd.concat(tables).swaplevel().sort_index(level=0, sort_remaining=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hubs", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--half", choices=HALVES, default="held-out")
    parser.add_argument("--future")
    parser.add_argument("--window")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    for hub in given.hubs:
        theirs = hub_ensemble(given.folder, hub)
        places = sorted(theirs.index.unique("location"))[HALVES[given.half]]
        began = time.perf_counter(), time.process_time()
        result = comparemodels.backtest(
            data=given.folder / f"{hub}-truth.csv",
            location=places,
            models=MODELS[hub],
            future=given.future,
            window=given.window,
            workers=given.workers,
        )
        wall, cpu = time.perf_counter() - began[0], time.process_time() - began[1]
        failed = int((result["fit_failure"] != "").sum())
        print(f"{hub}: {', '.join(places)}")
        print(f"{wall:,.0f} s, and {cpu:,.0f} s of CPU in this process; {failed} failures")
        print(skill(result, theirs.loc[places]).round(3).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
