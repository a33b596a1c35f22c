"""Do 95% intervals cover the truth, and is the model that made the data the one that is chosen?

python benchmarks/recovery.py coverage --repeats 300
python benchmarks/recovery.py models --repeats 30
"""

import argparse

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import comparemodels as cm

PEOPLE, WEEKS, SIZE = 1_000_000, 30, 50
TRUTH = {"beta": 0.55, "gamma": 0.3, "scale of cases": 0.2}
MODELS = ["sird", "reinfection", "slihrd"]


def noisy(means: np.ndarray, repeats: int, seed: int) -> np.ndarray:
    """Negative binomial counts, a row for each repeat."""
    chance = SIZE / (SIZE + means)
    return np.random.default_rng(seed).negative_binomial(SIZE, chance, (repeats, len(means)))


def as_locations(dates: pd.DatetimeIndex, **counts: np.ndarray) -> pd.DataFrame:
    """Each repeat as a location of its own, so that one call fits them all."""
    repeats = len(counts["cases"])
    names = np.repeat([f"repeat {number}" for number in range(repeats)], len(dates))
    columns = {name: values.ravel() for name, values in counts.items()}
    return pd.DataFrame({"location": names, "date": np.tile(dates, repeats), **columns})


def coverage(repeats: int, intervals: str, fit_seed: bool, protocol: str) -> pd.DataFrame:
    def slopes(y: np.ndarray, t: float) -> list[float]:
        susceptible, exposed, infectious, _ = y
        infections, onsets = TRUTH["beta"] * susceptible * infectious / PEOPLE, 0.25 * exposed
        return [-infections, infections - onsets, onsets - TRUTH["gamma"] * infectious, onsets]

    total = odeint(slopes, [PEOPLE - 10, 0, 10, 0], np.arange(7 * WEEKS + 1), rtol=1e-10)[:, 3]
    cases = noisy(TRUTH["scale of cases"] * np.diff(total), repeats, seed=0)
    result = cm.compare(
        data=as_locations(pd.date_range("2024-01-01", periods=7 * WEEKS), cases=cases),
        reading={"as_reported": True},
        location="all",
        population=PEOPLE,
        start="2024-01-01",
        models="seir",
        protocol=protocol,
        step="day",
        intervals=intervals,
        fixed=[] if fit_seed else ["seed_factor"],
    ).sel(model="seir", parameter=list(TRUTH))
    truth = result["value"][0].copy(data=list(TRUTH.values())).drop_vars("location")
    columns = {
        "truth": truth,
        "median estimate": result["value"].median("location"),
        "covered": ((result["low"] <= truth) & (truth <= result["high"])).mean("location"),
        "identified": result["identified"].mean("location"),
    }
    return pd.DataFrame({name: values.to_series() for name, values in columns.items()})


def model_recovery(repeats: int) -> pd.DataFrame:
    """Each model, as fitted to the first three synthetic waves, makes series that all then fit."""
    makers = cm.compare(end="2021-05-02").isel(location=0)
    rows = {}
    for seed, name in enumerate(MODELS):
        cases, deaths = makers["predicted"].sel(model=name).values
        table = as_locations(
            makers.indexes["time"],
            cases=noisy(cases, repeats, 2 * seed),
            deaths=noisy(deaths, repeats, 2 * seed + 1),
        )
        result = cm.compare(data=table, location="all", population=47_000_000)
        aic = result["aic"].where(result["converged"]).to_pandas()
        best, second = np.sort(aic.to_numpy(), axis=1)[:, :2].T
        rows[name] = aic.idxmin(axis=1).value_counts().reindex(MODELS, fill_value=0)
        rows[name]["by 10 or more"] = int(np.sum(second - best >= 10))
    return pd.DataFrame(rows).T.rename_axis(index="made by", columns="lowest AIC")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("question", choices=["coverage", "models"])
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--intervals", default="jacobian")
    parser.add_argument("--protocol", default="own")
    parser.add_argument("--fit-seed", action="store_true", help="treat day 0 as unknown")
    given = parser.parse_args()
    if given.question == "coverage":
        print(coverage(given.repeats, given.intervals, given.fit_seed, given.protocol).round(3))
    else:
        print(model_recovery(given.repeats))
