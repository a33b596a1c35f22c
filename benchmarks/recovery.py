"""Do 95% intervals cover the truth?

python benchmarks/recovery.py coverage --repeats 100
python benchmarks/recovery.py surveys --repeats 100
"""

import argparse

import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.special import expit, logit, ndtri

import comparemodels as cm
from comparemodels._calibration.surveys import EXTRA_SD

PEOPLE, WEEKS, SIZE = 1_000_000, 30, 50
TRUTH = {"beta": 0.55, "gamma": 0.3, "scale of cases": 0.2}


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
        draws=16,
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


def survey_coverage(repeats: int) -> pd.Series:
    """SEIR epidemics with a cut in transmission, of which 0.5 to 50% is reported.

    Each has a survey of 2,000 people. In half of them, it has the error beyond sampling that a
    fit allows for.
    """
    random, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=7 * WEEKS)

    def slopes(y: np.ndarray, t: float, r0: float, cut: float, day: float) -> list[float]:
        infections = r0 / 4 * (1 - cut * expit((t - day) / 5)) * y[0] * y[2] / PEOPLE
        return [-infections, infections - y[1] / 3, y[1] / 3 - y[2] / 4, y[1] / 3]

    start, days = [PEOPLE - 60, 30, 30, 0], np.arange(7 * WEEKS + 1)
    shapes = random.uniform([1.5, 0, 40], [2.4, 0.6, 90], (repeats, 3))
    runs = np.array([odeint(slopes, start, days, tuple(each), rtol=1e-9) for each in shapes])
    ever, reported = 1 - runs[..., 0] / PEOPLE, 0.005 * 100 ** random.random(repeats)
    cases = random.negative_binomial(
        SIZE, SIZE / (SIZE + reported[:, None] * np.diff(runs[..., 3]))
    )
    table, biased = as_locations(dates, cases=cases), np.arange(repeats) % 2 == 1
    # Evenly spaced quantiles, since a few dozen random errors would mostly measure their own luck.
    errors, count = np.zeros(repeats), biased.sum()
    errors[biased] = EXTRA_SD * ndtri((random.permutation(count) + 0.5) / count)
    surveyed = expit(logit(ever[:, 164]) + errors)
    surveys = pd.DataFrame({"location": table["location"].unique(), "tested": 2000}).assign(
        start="2024-06-20", end="2024-07-04", positive=random.binomial(2000, surveyed)
    )

    def covered(quantity: str, truth: np.ndarray, **options: object) -> np.ndarray:
        result = cm.compare(data=table, location="all", population=PEOPLE, models="seir", **options)
        found = result.sel(location=surveys["location"].values, quantity=quantity, model="seir")
        return ((found["quantity_low"] <= truth) & (truth <= found["quantity_high"])).values

    of_infections = reported * runs[:, -1, 3] / (PEOPLE * ever[:, -1])
    fraction = covered("reporting_fraction", of_infections, surveys=surveys)
    return pd.Series(
        {
            "reporting fraction, survey with error beyond sampling": fraction[biased].mean(),
            "reporting fraction, survey with none": fraction[~biased].mean(),
            "share infected, no survey": covered("ever_infected", ever[:, -1]).mean(),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("question", choices=["coverage", "surveys"])
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--intervals", default="jacobian")
    parser.add_argument("--protocol", default="own")
    parser.add_argument("--fit-seed", action="store_true", help="treat day 0 as unknown")
    given = parser.parse_args()
    if given.question == "coverage":
        print(coverage(given.repeats, given.intervals, given.fit_seed, given.protocol).round(3))
    else:
        print(survey_coverage(given.repeats))
