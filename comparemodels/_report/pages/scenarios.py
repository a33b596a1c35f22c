"""The report of `scenarios`."""

from functools import partial

import pandas as pd
import xarray as xr

from ..._results.scenarios import is_dated, scenario_table
from ..._scenarios import BASELINE
from ..page import Block, Page, Section, Table
from ..panels import Panel, panel_figure
from ..plots import scenarios as plots
from ..select import names_along
from ..words import cell_text, counted, listed

MOST_PANELS = 24
PANELS_A_FIGURE = 6
DISAGREEMENT = 10  # percentage points between models

_HEADINGS = {
    "model": "Model",
    "scenario": "Scenario",
    "against": "Against",
    "output": "Output",
    "R0": "R₀",
    "peak": "Peak",
    "peak_date": "Peak date",
    "peak_day": "Peak day",
    "peak_change_percent": "Later peak, change %",
    "cases": "Cases",
    "deaths": "Deaths",
    "cases_averted": "Cases averted",
    "cases_averted_percent": "% of later cases",
    "deaths_averted": "Deaths averted",
    "deaths_averted_percent": "% of later deaths",
    "capacity_date": "Over capacity from",
    "capacity_day": "Over capacity from day",
    "days_over_capacity": "Days over",
}


def page(result: xr.Dataset) -> Page:
    table = scenario_table(result)
    several = result.sizes["model"] > 1
    when = "date" if is_dated(result) else "day"
    short = ["scenario", "peak", f"peak_{when}", "cases_averted", "deaths_averted"]
    if several:
        short = [
            "model",
            *short[:3],
            "peak_change_percent",
            short[3],
            "cases_averted_percent",
            short[4],
        ]
    if table["output"].nunique() > 1:
        short.insert(short.index("peak"), "output")
    if table["against"].nunique() > 1:
        short.insert(short.index("cases_averted"), "against")
    other = "day" if when == "date" else "date"
    full = [name for name in _HEADINGS if not name.endswith(f"_{other}")]
    outputs = listed(plots.output_label(result, name) for name in table["output"].unique())
    return Page(
        title=result.attrs["title"] or "Scenarios",
        answer=_answer(result, table),
        summary=Table(
            "scenarios",
            f"Each scenario's peak of {outputs}, and the cases and deaths that it averts. "
            "A negative number averted is a rise.",
            _readable(table, [*short, f"capacity_{when}"]),
        ),
        sections=[
            Section("Across the models" if several else "The runs", _curves(result)),
            Section("Two parameters at once", _grids(result)),
            Section(
                "Every measure",
                [Table("measures", "Every measure of each scenario.", _readable(table, full))],
            ),
        ],
        caveats=_caveats(result, table),
        methods=(
            "Each scenario was solved from day 0 with its changes laid over the model's own "
            "events. Cases and deaths averted are the difference, over the whole run, from the "
            "scenario that it is compared against; percentages count only the days from the "
            "change on. R₀ is the next-generation reproduction number at the parameter values of "
            "the last day, in a wholly susceptible population."
        ),
        cite=["vandendriessche2002"],
    )


def _readable(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    shown = table[[name for name in columns if name in table]].dropna(axis=1, how="all")
    # The solver's own error, some 1e-7 of a total, should not show as people averted.
    people = [name for name in shown if name.endswith("averted") and shown[name].abs().max() < 1e15]
    shares = [name for name in shown if name.endswith("percent")]
    shown = shown.round(dict.fromkeys(people, 0) | dict.fromkeys(shares, 1))
    return shown.astype(dict.fromkeys(people, "Int64")).rename(columns=_HEADINGS)


def _answer(result: xr.Dataset, table: pd.DataFrame) -> list[str]:
    models = names_along(result, "model")
    values = "published values"
    if "location" in result.attrs:
        values = f"values fitted to {result.attrs['location']} up to {result.attrs['data_end']}"
    ran = [counted(result.sizes["scenario"] - 1, "scenario")] * (result.sizes["scenario"] > 1)
    ran += [counted(result.sizes["grid"], "grid")] if "grid" in result.dims else []
    end = result["time"].values[-1]
    answer = []
    scope = (
        f"{listed(ran)} of {listed(models)}, with {values}, run to "
        f"{cell_text(end) if is_dated(result) else f'day {end:,}'}."
    )
    changed = table[table["scenario"] != BASELINE].dropna(subset="cases_averted_percent")
    if len(models) > 1:
        for name, rows in list(changed.groupby("scenario", sort=False))[:3]:
            answer.append(_agreement(f"{rows['group'].iloc[0]}, {name}", rows))
    elif len(changed := changed[changed["against"] == BASELINE]):
        ordered = changed.sort_values("cases_averted", ascending=False)
        ends = [
            f"'{row.scenario}' gives {_difference(row.cases_averted)}"
            for row in ordered.iloc[[0, -1]].itertuples()
        ]
        lead = "At the extremes, " if len(ordered) > 1 else ""
        answer.append(f"{lead}{listed(dict.fromkeys(ends))}.")
    return list(filter(None, [*answer, scope, result.attrs["about"]]))


def _difference(averted: float) -> str:
    if round(averted) == 0:
        return "as many cases as the baseline"
    return f"{abs(averted):,.0f} {'fewer' if averted > 0 else 'more'} cases than the baseline"


def _agreement(name: str, rows: pd.DataFrame) -> str:
    shares = rows.set_index("model")["cases_averted_percent"].round(1)
    verdict = "disagree" if shares.max() - shares.min() > DISAGREEMENT else "roughly agree"
    each = listed(f"{share:.1f}% in {model}" for model, share in shares.items())
    lead = f"{name}: the models {verdict}." if len(shares) > 1 else f"{name}."
    return f"{lead} Of the cases from then on, it averts {each}."


def _curves(result: xr.Dataset) -> list[Block]:
    if result.sizes["model"] > 1:
        panels: list[Panel] = [
            (name, partial(plots.across_models, result, scenario=name))
            for name in names_along(result, "scenario")[1:]
        ]
        caption = "Each model with the change (solid) and without it (dashed)."
    else:
        panels = [(g, partial(plots.scenarios, result, group=g)) for g in plots.groups_of(result)]
        caption = "Each scenario, and in black what it is compared against."
    if result["first_day"].any():
        caption += " An upright line marks the date of the change."
    if "data_end" in result.attrs:
        caption += " Any shaded part lies past the data."
    return _figures("runs", caption, panels)


def _grids(result: xr.Dataset) -> list[Block]:
    models = names_along(result, "model")
    panels: list[Panel] = [
        (
            grid if len(models) == 1 else f"{grid}: {model}",
            partial(plots.scenario_grid, result, model=model, grid=grid),
        )
        for grid in (names_along(result, "grid") if "grid" in result.dims else [])
        for model in models
    ]
    return _figures("grids", "Contours over two parameters; grids.csv has every point.", panels)


def _figures(name: str, caption: str, panels: list[Panel]) -> list[Block]:
    blocks: list[Block] = [
        panel_figure(f"{name}-{number}", caption, panels[first : first + PANELS_A_FIGURE])
        for number, first in enumerate(range(0, len(panels[:MOST_PANELS]), PANELS_A_FIGURE), 1)
    ]
    if len(panels) > MOST_PANELS:
        blocks.append(f"The first {MOST_PANELS} of {len(panels):,} are drawn. The tables have all.")
    return blocks


def _caveats(result: xr.Dataset, table: pd.DataFrame) -> list[str]:
    def models_where(mask: xr.DataArray) -> str:
        return listed(result["model"].values[mask.values])

    caveats = []
    if "converged" in result:
        if stopped := models_where(~result["converged"]):
            caveats.append(f"The fit of {stopped} did not converge, so its scenarios are unsafe.")
        loose = result["not_identified"].to_series()
        if named := listed(f"{model} ({names})" for model, names in loose.items() if names):
            caveats.append(
                f"The data did not identify parameters of {named}. Other values that fit as well "
                "could answer these scenarios differently."
            )
        caveats.append(
            "These runs use the best fit alone, with no interval. Counts are those that would be "
            "reported, and the fitted changes in transmission are taken to happen regardless."
        )
        if result["time"].values[-8:][0] > pd.Timestamp(result.attrs["data_end"]):
            caveats.append(
                f"After {result.attrs['data_end']}, transmission and reporting stay at their last "
                "fitted values. That part is a what-if, not a forecast."
            )
    if len(failed := table[table["failure"] != ""]):
        names = listed(failed["scenario"].unique(), most=4)
        caveats.append(f"The solver failed on {names}: {failed['failure'].iloc[0]}")
    if "grid" in result.dims and (lost := int(result["grid_peak"].isnull().sum())):
        caveats.append(f"The solver failed at {counted(lost, 'grid point')}, which are left blank.")
    if len(rising := table[table["peak_day"].fillna(0) == result.sizes["time"] - 1]):
        names = listed(rising["scenario"].unique(), most=4)
        caveats.append(f"Still rising on the last day, so the peak is yet to come: {names}.")
    caveats.append("A case put off past the end of the run counts as averted.")
    if jumping := models_where(result["jumps"]):
        caveats.append(
            f"The schedule of {jumping} jumps back to earlier states. A change is applied again "
            "after each jump, but the people that it had spared are not carried over."
        )
    if plain := models_where(result["counts_infections"]):
        caveats.append(f"With no output named cases, {plain} counts every infection as one.")
    if deathless := models_where(result["deaths"].isnull().all("scenario")):
        caveats.append(f"No deaths are counted in {deathless}: that needs an output named deaths.")
    return caveats
