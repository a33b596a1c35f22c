"""The forecasts that a result holds, in place of the code that made them."""

import numpy as np
import xarray as xr

from .._common.errors import InputError
from .asking import NoForecastError
from .forecaster import Forecaster, History


class Recorded(Forecaster):
    def __init__(self, result: xr.Dataset, name: str) -> None:
        if not isinstance(name, str) or name not in result.indexes["model"]:
            raise InputError(f"The result is damaged: it has no forecasts by {name!r}.")
        self.name, self._saved = name, result[["predicted", "fit_failure"]].sel(model=name)

    def forecast(self, history: History) -> np.ndarray:
        saved = self._saved.sel(
            location=history.location,
            target=history.target,
            reference_date=np.datetime64(history.origin),
        )
        if saved["predicted"].isnull().any():
            reason = saved["fit_failure"].item()
            raise NoForecastError(reason.removeprefix(f"for {history.target}, "))
        return saved["predicted"].values
