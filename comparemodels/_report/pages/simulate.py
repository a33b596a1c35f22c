"""The report of `simulate`."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._models import Model
from ..._results import settings_of
from ..page import Block, Figure, Page, Section, Table
from ..plots.simulate import draw_runs, solved_runs, trajectory, variables_of
from ..style import PALETTE, colour_of, date_axis
from ..words import cell_text, counted, listed, number_text
from .simulate_groups import group_sections

if TYPE_CHECKING:
    import matplotlib.figure

MOST_PANELS = 18
PANELS_ACROSS = 3
BANDS = " Lines are medians over the runs, and bands hold 95% of them."


def page(result: xr.Dataset) -> Page:
    settings = settings_of(result)
    given = {name: value for name, value in settings["parameters"].items() if not np.ndim(value)}
    varied = [name for name in settings["parameters"] if name not in given]
    model: Model = settings["model"].with_values(given)
    runs, failed = result["status"].size, int((result["status"] != 0).sum())
    span = f"{counted(settings['days'], 'day')} from {cell_text(result['time'].values[0])}"

    # Not result[name], whose cost grows with the number of variables.
    time, names = {"time": result["time"].variable}, variables_of(result) * (failed < runs)
    series = {name: xr.DataArray(result.variables[name], time) for name in names}
    colour = colour_of(result, model.name)
    by_group, plain = group_sections(model, series, colour), model.plain or model
    # The groups have a section of their own, so the rest of the page is of everyone.
    of_everyone = {*plain.variables, *model.parameters}
    series = {name: each for name, each in series.items() if name in of_everyone} or series
    totals = [name for name, output in model.outputs.items() if output.cumulative]
    compartments = {name: each for name, each in series.items() if name in plain.compartments}
    others = {
        name: _daily(each) if name in totals else each
        for name, each in series.items()
        if name not in compartments
    }
    changes = [f"{name} = {value:g}" for name, value in given.items()]
    changes += [f"{runs:,} sets of values of {listed(varied)}"] if varied else []
    caveats = ["This is a run of a model, and was fitted to no data. It is not a forecast."]
    if failed:
        caveats.append(
            f"{failed:,} of the {runs:,} runs could not be solved, and are left out here. "
            "The variable status in results.nc says why."
        )
    return Page(
        title=f"{model.name}: {f'{runs:,} runs' if varied else 'a run'} of {span}",
        answer=[*_peak(model, series, span, bool(varied)), *_r0(model, bool(varied))],
        summary=_summary(series, bool(varied)),
        sections=[
            *by_group,
            Section("Compartments", _grid("compartments", compartments, colour, bool(varied))),
            Section("Outputs", _grid("outputs", others, colour, bool(varied))),
        ],
        caveats=caveats,
        methods=f"We solved the model {model.name} for {span}, to a relative tolerance of "
        f"{settings['tolerance']:g} in each step, with "
        f"{listed([*changes, 'otherwise its own values'], 50) if changes else 'its own values'}. "
        "R0 came from the next-generation matrix (van den Driessche and Watmough 2002).",
        cite=["vandendriessche2002"],
        labels=[f"{failed:,} of {runs:,} runs failed"] if failed else [],
        models=[model],
        figure=_main_figure(result, _leading(model, series), bool(varied)),
    )


def _leading(model: Model, series: dict[str, xr.DataArray]) -> list[str]:
    return [name for name in series if name in (model.plain or model).infected] or list(series)[:1]


def _main_figure(result: xr.Dataset, names: list[str], batch: bool) -> Figure | None:
    if not 0 < len(names) <= len(PALETTE):  # more lines than colours: the grid leads instead
        return None
    return Figure(
        "trajectory",
        f"{listed(names, len(PALETTE))} over time.{BANDS * batch}",
        f"Lines over time of {listed(names)}.",
        lambda figure: trajectory(result, figure.add_subplot(), outputs=names),
    )


def _peak(model: Model, series: dict[str, xr.DataArray], span: str, batch: bool) -> list[str]:
    if not series:
        return [f"No run of {model.name} could be solved."]
    names = _leading(model, series)
    infected = names[0] in (model.plain or model).infected
    total = solved_runs(sum((series[name] for name in names[1:]), series[names[0]]))
    unit = series[names[0]].attrs["units"]
    peaks, day = total.max(axis=1), int(np.median(total.argmax(axis=1)))
    what = f"the infected total ({' + '.join(names)})" if infected else names[0]
    size = number_text(float(np.median(peaks)))
    size = (
        f"{number_text(100 * np.median(peaks))}% of the population"
        if model.fractions and infected
        else f"{size} {unit}".strip()
    )
    date = cell_text(series[names[0]]["time"].values[day])
    if batch:
        low, high = map(number_text, np.quantile(peaks, [0.025, 0.975]))
        return [
            f"Over {span}, {what} has a median peak of {size}, around {date}.",
            f"In 95% of the runs the peak lies between {low} and {high}.",
        ]
    if day == total.shape[1] - 1:
        return [f"After {span}, {what} is {size}, and has not yet peaked."]
    if day == 0:
        return [f"Over {span}, {what} never passes its starting value of {size}."]
    return [f"In this run, {what} peaks at {size} on {date} (day {day:,})."]


def _r0(model: Model, batch: bool) -> list[str]:
    if batch or not math.isfinite(r0 := model.r0()):
        return []
    return [f"R0 is {number_text(r0)}{', before any event' if model.events else ''}."]


def _summary(series: dict[str, xr.DataArray], batch: bool) -> Table:
    rows = []
    for name, values in series.items():
        runs = solved_runs(values)
        first, peak, day, last = np.median(
            [runs[:, 0], runs.max(axis=1), runs.argmax(axis=1), runs[:, -1]], axis=1
        )
        date = cell_text(values["time"].values[int(day)])
        rows.append((name, first, peak, date, last, values.attrs["units"]))
    caption = "Each compartment and output" + (": medians over the runs." if batch else ".")
    columns = ["Name", "Day 0", "Peak", "Peak date", "Last day", "Unit"]
    return Table("peaks", caption, pd.DataFrame(rows, columns=columns))


def _daily(total: xr.DataArray) -> xr.DataArray:
    return total.diff("time").assign_attrs(units=f"{total.attrs['units']} a day")


def _grid(name: str, series: dict[str, xr.DataArray], colour: str, batch: bool) -> list[Block]:
    shown = list(series)[:MOST_PANELS]
    if not shown:
        return []
    rows = math.ceil(len(shown) / PANELS_ACROSS)
    columns = math.ceil(len(shown) / rows)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for place, each in enumerate(shown, start=1):
            ax = figure.add_subplot(rows, columns, place)
            draw_runs(ax, series[each], colour)
            ax.set_title(each)
            ax.set_ylabel(textwrap.fill(series[each].attrs["units"], 18), size=7.5)
            ax.locator_params(axis="y", nbins=4)
            date_axis(ax, 12 // columns + 1)

    return [
        Figure(
            name,
            f"The model's {name} over time, each on its own scale.{BANDS * batch}",
            f"Lines over time of {listed(shown, MOST_PANELS)}.",
            draw,
            0.4 + 1.5 * rows,
        ),
        f"The first {MOST_PANELS} are drawn. trajectory.csv has all." * (len(series) > len(shown)),
    ]
