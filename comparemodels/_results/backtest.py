"""A backtest's tables: the scores, and the forecasts that earned them."""

import pandas as pd
import xarray as xr

from . import forecast, score


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    return score.tables(result) | forecast.tables(result)
