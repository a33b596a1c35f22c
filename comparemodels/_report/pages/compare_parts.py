"""What the reports of `compare` on one location and on many have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._common.files import shipped
from ..page import Table
from ..plots.compare_summary import SCORE_NAMES
from ..select import names_along
from ..words import cell_text, listed

Settings = Mapping[str, Any]

_STEPS = {"day": "daily"} | {
    step: f"{step}ly" for step in ("week", "fortnight", "month", "quarter", "year")
}
IN_SAMPLE = (
    "This ranking is in-sample: each model is scored on the data that it was fitted to, and a "
    "flexible model can fit without forecasting well. Run `comparemodels backtest` to rank the "
    "models on data that they have not seen."
)
NOT_FITTED = (
    "The models ran at their published values, and nothing was fitted. Use --protocol shared to "
    "calibrate them alike, and `comparemodels backtest` to rank their forecasts."
)
SCORES_EXPLAINED = (
    "R² is the share of the variance that a curve explains. NRMSE is the root mean square error "
    "(RMSE) over the range of the data, and HH is Σ(fitted − observed)² / Σ(fitted × observed); "
    "for these three, lower is better."
)


def scope_of_ranking(settings: Settings) -> str:
    return NOT_FITTED if settings["protocol"] == "published" else IN_SAMPLE


def caveats_of_settings(result: xr.Dataset, settings: Settings) -> list[str]:
    totals = (
        "Running totals were fitted. Their errors are not independent, as AIC, BIC and the "
        "intervals assume, so those overstate what the data show."
    )
    ours = {path.stem for path in shipped("models").glob("*.toml")}
    own = [name for name in names_along(result, "model") if name.partition(":")[0] not in ours]
    added = (
        f"The protocol {settings['protocol']} added unknowns to {listed(own)}, such as a reporting "
        "fraction and the number first infected. To fit only the free parameters of your own "
        "model, use --protocol as-written."
    )
    adds = bool(own) and settings["protocol"] in ("shared", "own")
    return [totals] * settings["fit_totals"] + [added] * adds


def fitted_to(result: xr.Dataset, settings: Settings) -> str:
    """Such as "weekly cases and deaths"."""
    units = [unit.removeprefix("per ") for unit in result["target_unit"].values.flat]
    step = next((_STEPS[unit] for unit in (*units, settings["step"]) if unit in _STEPS), "")
    return f"{step} {listed(names_along(result, 'target'))}".strip()


def period(result: xr.Dataset) -> str:
    seen = result["time"].values[result["observed"].notnull().any(("location", "target")).values]
    unit = result["time"].attrs.get("unit")
    return f"{cell_text(seen[0])} to {cell_text(seen[-1])}" + (f" {unit}s" if unit else "")


def rows_of(result: xr.Dataset, dims: Sequence[str], headings: Mapping[str, str]) -> pd.DataFrame:
    """Variables as columns under their headings, with a row for each place along `dims`."""
    frame = result[list(headings)].reset_coords(drop=True).to_dataframe(list(dims))
    titles = {dim: dim.capitalize() for dim in dims}
    return frame[list(headings)].reset_index().rename(columns=titles | dict(headings))


def scores_table(result: xr.Dataset) -> Table:
    dims = [dim for dim in ("location", "model", "target") if dim in result.dims]
    frame = rows_of(result, dims, SCORE_NAMES | {"converged": "Converged"})
    return Table("scores", "In-sample scores for each target.", frame)


def aic_gaps(result: xr.Dataset) -> xr.DataArray:
    """AIC above the lowest. A fit that did not converge is given none: its AIC is only a bound."""
    aic = result["aic"].where(result["converged"] & np.isfinite(result["aic"]))
    return aic - aic.reduce(np.fmin.reduce, "model")
