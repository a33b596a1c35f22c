"""The fitted epidemics of Kenya, from three seeds; and the third survey, foreseen from two.

python benchmarks/kenya.py ../shared/data/kenya.csv
"""

import sys

import pandas as pd

import comparemodels as cm
from comparemodels._common.files import shipped

QUANTITIES = ["generation_time", "highest_R0", "reporting_fraction", "reinfection_fraction"]
QUANTITIES += ["lowest_reporting_fraction", "highest_reporting_fraction", "fatality_ratio"]
QUANTITIES += ["death_reporting_fraction", "ever_infected"]
END_OF_MAY, BEFORE_THE_THIRD = "2021-05-30", "2021-01-24"  # 14 days before that survey's middle


def figures(**options: object) -> pd.DataFrame:
    fit = cm.compare(data=sys.argv[1], population=47_000_000, **options).isel(location=0)
    rows = {name: fit["quantity_value"].sel(quantity=name) for name in QUANTITIES}
    for end in ("", "_low", "_high"):
        rows[f"infected by June 2021{end}"] = fit[f"ever_infected{end}"].sel(time=END_OF_MAY)
    rows["third survey"] = fit["ever_infected"].sel(time=BEFORE_THE_THIRD)
    rows |= {f"R² {name}": fit["r2"].sel(target=name) for name in ("cases", "deaths")}
    rows |= {name: fit[name] for name in ("aic", "converged")}
    return pd.DataFrame({name: values.to_series() for name, values in rows.items()}).T


if __name__ == "__main__":
    for seed in range(3):
        print(f"Seed {seed}", figures(surveys="kenya", seed=seed), sep="\n", flush=True)
    two = pd.read_csv(shipped("data") / "kenya-surveys.csv")[:2].drop(columns="location")
    print("Two surveys", figures(surveys=two), "No survey", figures(), sep="\n")
