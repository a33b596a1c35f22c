"""The page of `forecast`."""

import pandas as pd
import xarray as xr

from ..._forecast import COMBINED, ENSEMBLE, added_among, leading_forecast
from ..._results.forecast import usable
from ..._results.submission import submission_notes
from ..page import Block, Figure, Page, Section, Table
from ..panels import plot_grid
from ..plots.forecast import fan
from ..words import cell_text, counted, listed, number_text
from .forecast_parts import (
    MOST_LOCATIONS_TOLD,
    failure_caveats,
    failure_labels,
    failure_sections,
    is_steered,
    method,
    places,
    undrawn,
)

MOST_LOCATIONS_DRAWN = 6
CALLED = {ENSEMBLE: "the ensemble", COMBINED: "the combined forecast"}
STEERED = (
    "Every model is made to turn a rising wave within weeks, unless that has done badly here. "
)
SHOWN_LEVELS = {
    0.5: "Median",
    0.25: "50% low",
    0.75: "50% high",
    0.025: "95% low",
    0.975: "95% high",
}


def page(result: xr.Dataset) -> Page:
    kept = usable(result)
    table = _quantile_table(kept)
    model = leading_forecast(kept["model"].values.tolist())
    leading = table[table["Model"] == model].drop(columns="Model")
    who = CALLED.get(model, model)
    return Page(
        title=f"Forecast for {places(kept)}",
        answer=[*_answer(leading, who), *submission_notes(result)],
        summary=Table("ensemble", f"What {who} expects.", _without_lone_location(leading)),
        sections=[
            Section("Fan charts", _fans(kept, model)),
            Section(
                "Every model",
                [Table("forecasts", "Each model's forecast.", _without_lone_location(table))],
            ),
            *failure_sections(result),
        ],
        caveats=[
            *failure_caveats(result),
            *_silent_targets(kept),
            "A forecast starts from the last whole week. Late reports make that week look low, "
            "and the forecast with it: leave it out with --end if it is incomplete.",
            STEERED * is_steered(result)
            + "No forecast foresees a new variant or measure. For their record, run backtest.",
        ],
        methods=method(result),
        cite=["cramer2022", "newville2014"],
        labels=failure_labels(result),
    )


def _quantile_table(result: xr.Dataset) -> pd.DataFrame:
    order = ["location", "target", "model", "reference_date", "horizon"]
    columns = {
        name: result["predicted"].sel(level=level, drop=True)
        for level, name in SHOWN_LEVELS.items()
    }
    frame = xr.Dataset({"Week ending": result["target_end_date"], **columns}).to_dataframe(order)
    frame = frame.dropna().reset_index().drop(columns=["reference_date", "horizon"])
    return frame.rename(columns=str.capitalize)


def _without_lone_location(frame: pd.DataFrame) -> pd.DataFrame:
    return frame if frame["Location"].nunique() > 1 else frame.drop(columns="Location")


def _answer(leading: pd.DataFrame, who: str) -> list[str]:
    def week(row: pd.Series) -> str:
        median, low, high = (_amount(row[name]) for name in ("Median", "95% low", "95% high"))
        return f"{median} in the week to {cell_text(row['Week ending'])} (95%: {low} to {high})"

    locations = leading["Location"].nunique()
    if locations > MOST_LOCATIONS_TOLD:
        return [f"The table has what {who} expects in {counted(locations, 'location')}."]
    return [
        f"For {target} in {location}, {who} expects {week(rows.iloc[0])}, and "
        f"{week(rows.iloc[-1])}."
        for (location, target), rows in leading.groupby(["Location", "Target"], sort=False)
    ]


def _amount(value: float) -> str:
    """Whole people; rates, which lie below 1, keep their digits."""
    return f"{value:,.0f}" if value >= 1 else number_text(value, digits=2)


def _fans(result: xr.Dataset, leading: str) -> list[Block]:
    targets = result["target"].values.tolist()
    models, added = [leading], added_among(result["model"].values.tolist())
    if result.sizes["location"] == 1:
        models += [
            name for name in result["model"].values.tolist() if name not in (*added, leading)
        ]
    rows = [{"model": name} for name in models]
    columns = [{"target": name} for name in targets]
    return [
        Figure(
            f"forecast-{number}",
            f"Forecasts for {location}: the median, and the 50, 80 and 95% intervals.",
            f"Fan charts of weekly {listed(targets)} in {location}, four weeks ahead.",
            plot_grid(fan, result, rows, columns, title="model", location=location, key=False),
            0.5 + 1.7 * len(models),
        )
        for number, location in enumerate(result["location"].values[:MOST_LOCATIONS_DRAWN], 1)
    ] + undrawn(result, MOST_LOCATIONS_DRAWN)


def _silent_targets(result: xr.Dataset) -> list[str]:
    made = result["predicted"].notnull().any(["model", "reference_date", "horizon", "level"])
    return [
        f"There is no forecast of {target} for {listed(made['location'].values[~row.values])}: "
        "it has no recent observation."
        for target in made["target"].values
        if not (row := made.sel(target=target)).all()
    ]
