"""The report of `scenarios`."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr

from ..._results.scenarios import is_dated, scenario_table, spread_table
from ..._results.scenarios_dataset import APPROXIMATE
from ..._scenarios import BASELINE, COUNTS
from ..page import Block, Figure, Page, Section, Table
from ..panels import Panel, panel_figure
from ..plots import scenarios as plots
from ..select import names_along
from ..words import listed
from . import scenarios_words as words

MOST_PANELS = 24
PANELS_A_FIGURE = 6
MOST_BARS = 40
MODELS_ACROSS = 3

_HEADINGS = {
    "model": "Model",
    "scenario": "Scenario",
    "against": "Against",
    "infections_averted": "Infections averted",
    "infections_averted_percent": "% of later infections",
    "output": "Output",
    "peak": "Peak",
    "peak_date": "Peak date",
    "peak_day": "Peak day",
    "peak_change_percent": "Later peak, change %",
    "infection_peak_change_percent": "Later peak of infections, change %",
    "cases_averted": "Cases averted",
    "cases_averted_percent": "% of later cases",
    "deaths_averted": "Deaths averted",
    "deaths_averted_percent": "% of later deaths",
    "output_averted": "Output averted",
    "output_averted_percent": "% of later output",
    "infections": "Infections",
    "cases": "Cases",
    "deaths": "Deaths",
    "R0": "R₀",
    "capacity_probability": "Chance over capacity",
    "capacity_date": "Over capacity from",
    "capacity_day": "Over capacity from day",
    "days_over_capacity": "Days over",
    "converged": "Converged",
}


def page(result: xr.Dataset) -> Page:
    table = scenario_table(result)
    if table["output"].isin(COUNTS).all():
        table = table.drop(columns=table.filter(like="output_averted").columns)
    other = "_day" if is_dated(result) else "_date"
    every = [name for name in _HEADINGS if not name.endswith(other)]
    runs, grids = list(_runs(result)), _grids(result)
    return Page(
        title=result.attrs["title"] or "Scenarios",
        answer=list(filter(None, [*words.answer(result, table), result.attrs["about"]])),
        figure=_main_figure(result, table),
        summary=_summary(result, table),
        sections=[
            Section("What each scenario averts", list(_averted(result))),
            Section("The runs", runs),
            Section("Two parameters at once", grids),
            Section(
                "Where the fits strain",
                [f"{model}: {text}" for model, text in words.conflicts(result).items()],
            ),
            Section(
                "Every measure",
                [
                    Table("measures", "Every measure of each scenario.", _readable(table, every)),
                    Table("changes", "What each scenario changes.", _changes(result)),
                ],
            ),
        ],
        caveats=list(words.caveats(result, table)),
        methods=words.methods(result),
        cite=["vandendriessche2002"],
        labels=["Approximate intervals"] * bool(words.models_with(result, APPROXIMATE)),
    )


def _summary(result: xr.Dataset, table: pd.DataFrame) -> Table:
    count, several = words.leading_count(result) or "cases", result.sizes["model"] > 1
    when = "date" if is_dated(result) else "day"
    drawn = "intervals" in table
    keys = ["model"] * several + ["scenario"]
    keys += [name for name in ("against", "output") if table[name].nunique() > 1]
    shown = [f"{count}_averted", f"{count}_averted_percent", "peak_change_percent"]
    if drawn:
        table = table[(table["scenario"] != BASELINE) | table["capacity"].notna()]
        own_cases = several and not result["counts_infections"].all()
        shown += ["cases_averted"] * own_cases + ["deaths_averted", "capacity_probability"]
    else:
        shown += ["peak", f"peak_{when}", "deaths_averted", f"capacity_{when}"]
    frame = _readable(table, list(dict.fromkeys([*keys, *shown])))
    if several and drawn and len(frame):
        frame = _by_model(frame, [_HEADINGS[name] for name in keys[1:]])
    outputs = listed(plots.output_label(result, name) for name in table["output"].unique())
    caption = f"What each scenario averts, and what it does to the peak of {outputs or 'cases'}."
    caption += " Brackets hold 95% intervals." * drawn + " A negative number averted is a rise."
    return Table("scenarios", caption, frame)


def _by_model(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A column for each model and a row for each measure, since intervals are wide."""
    models, rows = list(frame["Model"].unique()), []
    for labels, part in frame.groupby(keys, sort=False):
        for measure, cells in part.drop(columns=keys).set_index("Model").items():
            if labels[0] != BASELINE or measure == _HEADINGS["capacity_probability"]:
                rows.append([*labels, measure, *cells.reindex(models)])
    table = pd.DataFrame(rows, columns=[*keys, "Measure", *models])
    return table.iloc[:, 1:] if len({row[0] for row in rows}) == 1 else table


def _readable(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    shown = table[[name for name in columns if name in table]].dropna(axis=1, how="all")
    if "intervals" in table:
        rows = [row for _, row in table.iterrows()]
        for name in shown:
            if name == "capacity_probability":
                shown[name] = shown[name].map(words.chance_text)
            elif f"{name}_low" in table:
                shown[name] = [words.estimate(row, name) for row in rows]
        return shown.rename(columns=_HEADINGS)
    # The solver's own error, some 1e-7 of a total, should not show as people averted.
    people = [name for name in shown if name.endswith("averted") and shown[name].abs().max() < 1e15]
    shares = [name for name in shown if name.endswith("percent")]
    shown = shown.round(dict.fromkeys(people, 0) | dict.fromkeys(shares, 1))
    return shown.astype(dict.fromkeys(people, "Int64")).rename(columns=_HEADINGS)


def _changes(result: xr.Dataset) -> pd.DataFrame:
    names = [name for name in ("scenario", "against", "change", "about") if name in result.coords]
    return pd.DataFrame({name.capitalize(): result[name].values[1:] for name in names})


def _main_figure(result: xr.Dataset, table: pd.DataFrame) -> Figure | None:
    """The scenario that the answer opens with: infections, and what it watches."""
    if not (named := words.headlined(result, table)):
        return None
    first, models = result.sel(scenario=named[0]), names_along(result, "model")
    quantities = [first["output"].item()]
    if words.leading_count(result) == "infections":
        same = quantities == ["cases"] and result["counts_infections"].all()
        quantities = list(dict.fromkeys(["infections", *quantities * (not same)]))
    if len(models) == 1:
        group = partial(plots.scenarios, result, group=first["group"].item())
        panels: list[Panel] = [("", partial(group, quantity=name)) for name in quantities]
        caption = (
            f"{first['group'].item()}: each scenario, and in black what it is compared against."
        )
    else:
        models = models[:MODELS_ACROSS]
        one = partial(plots.with_and_without, result, scenario=named[0])
        panels = [
            (model * (name == quantities[0]), partial(one, model=model, quantity=name))
            for name in quantities
            for model in models
        ]
        caption = f"'{named[0]}' (in colour) and '{first['against'].item()}' (dashed)."
    return plots.side_by_side("answer", caption + _guides(result), panels, max(len(models), 2))


def _guides(result: xr.Dataset) -> str:
    return (
        " Bands hold 95% of the draws." * ("intervals" in result)
        + " An upright line marks the change." * bool(result["first_day"].any())
        + " A dotted line is the capacity." * bool(result["capacity"].notnull().any())
        + " A grey ground lies past the data." * plots.passes_the_data(result)
    )


def _averted(result: xr.Dataset) -> Iterator[Block]:
    shares = [f"{count}_averted_percent" for count in COUNTS]
    shares = [name for name in shares if name in result and result[name][:, 1:].notnull().any()]
    names = names_along(result, "scenario")[1 : 1 + MOST_BARS // result.sizes["model"]]
    if shares and names:
        caption = "The share averted, from each scenario's first change on"
        caption += ", with 95% intervals." if "intervals" in result else "."
        yield plots.averted("averted", caption, result, names, shares)
    if "measure" in result.dims:
        rows = spread_table(result)
        rows = rows[rows["measure"].str.endswith("percent")]
        pooled = [
            words.estimate(
                {name: row.median, f"{name}_low": row.low, f"{name}_high": row.high}, name
            )
            for row, name in zip(rows.itertuples(), rows["measure"], strict=True)
        ]
        frame = {
            "Scenario": rows["scenario"],
            "Measure": rows["measure"].map(_HEADINGS),
            "All models": pooled,
            "SD between": rows["between_sd"],
            "SD within": rows["within_sd"],
            "Variance between, %": 100 * rows["between_share"],
        }
        caption = (
            "The draws of all models together, and how their spread divides between and within."
        )
        yield Table("spread", caption, pd.DataFrame(frame))


def _runs(result: xr.Dataset) -> Iterator[Block]:
    if result.sizes["model"] > 1:
        panels: list[Panel] = [
            (name, partial(plots.across_models, result, scenario=name))
            for name in names_along(result, "scenario")[1:]
        ]
        caption = "Each model with the change (solid) and without it (dashed)."
    else:
        panels = [(g, partial(plots.scenarios, result, group=g)) for g in plots.groups_of(result)]
        caption = "Each scenario, and in black what it is compared against."
    # Groups ask separate questions, often of very different sizes.
    yield from _figures("runs", caption + _guides(result), panels, result.sizes["model"] > 1)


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


def _figures(name: str, caption: str, panels: list[Panel], share: bool = False) -> list[Block]:
    blocks: list[Block] = [
        panel_figure(
            f"{name}-{number}", caption, panels[first : first + PANELS_A_FIGURE], share="y" * share
        )
        for number, first in enumerate(range(0, len(panels[:MOST_PANELS]), PANELS_A_FIGURE), 1)
    ]
    if len(panels) > MOST_PANELS:
        blocks.append(f"The first {MOST_PANELS} of {len(panels):,} are drawn. The tables have all.")
    return blocks
