"""The groups of a model with strata, side by side."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._common.csvfile import file_name
from ..._models import POPULATION, Model, Stratum
from ..page import Block, Figure, Section, Table
from ..plots.simulate import draw_runs, solved_runs
from ..style import date_axis
from ..words import cell_text, listed

if TYPE_CHECKING:
    import matplotlib.figure

MOST_PANELS = 48


def group_sections(model: Model, series: Mapping[str, xr.DataArray], colour: str) -> list[Section]:
    found = [(stratum, _blocks(model, stratum, series, colour)) for stratum in model.strata]
    return [Section(f"By {stratum.name}", blocks) for stratum, blocks in found if blocks]


def _blocks(
    model: Model, stratum: Stratum, series: Mapping[str, xr.DataArray], colour: str
) -> list[Block]:
    plain = model.plain or model

    def kept(names: list[str]) -> list[str]:
        return [n for n in names if all(f"{n}_{suffix}" in series for suffix in stratum.suffixes)]

    shown = kept([*plain.infected]) or kept([*plain.variables])[:1]
    if not shown:
        return []
    people = 1.0 if model.fractions else model.values[POPULATION]
    is_count = set(shown) <= set(plain.people)
    curves, rows = {}, []
    for label, suffix, share in zip(stratum.groups, stratum.suffixes, stratum.shares, strict=True):
        parts = [series[f"{name}_{suffix}"] for name in shown]
        size = people * (1.0 if stratum.strains else share)
        curves[label] = curve = sum(parts[1:], parts[0]) * (100 / size if is_count else 1)
        runs = solved_runs(curve)
        row = {"Group": label, "Peak" + ", %" * is_count: np.median(runs.max(axis=1))}
        row["Peak date"] = cell_text(curve["time"].values[int(np.median(runs.argmax(axis=1)))])
        for name in kept([name for name, each in plain.outputs.items() if each.cumulative]):
            row[f"Total {name}"] = np.median(solved_runs(series[f"{name}_{suffix}"])[:, -1])
        rows.append(row)
    whose = "everyone" if stratum.strains else "its people on day 0"
    caption = f"{' + '.join(shown)} in each group" + f", in per cent of {whose}" * is_count + "."
    name = f"by-{file_name(stratum.name)}"
    return [
        _figure(name, caption, dict([*curves.items()][:MOST_PANELS]), colour, is_count),
        f"The first {MOST_PANELS} groups are drawn." * (len(curves) > MOST_PANELS),
        Table(name, caption, pd.DataFrame(rows)),
    ]


def _figure(
    name: str, caption: str, curves: Mapping[str, xr.DataArray], colour: str, per_cent: bool
) -> Figure:
    rows = math.ceil(len(curves) / (4 if len(curves) <= 24 else 6))
    columns = math.ceil(len(curves) / rows)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for index, (label, curve) in enumerate(curves.items()):
            draw_runs(axes[index], curve, colour)
            axes[index].set_title(label, size=8)
            date_axis(axes[index], max(10 // columns, 2))
            axes[index].tick_params(labelbottom=index + columns >= len(curves), labelsize=7)
        axes[0].set_ylim(0, 1.05 * max(float(curve.max()) for curve in curves.values()) or 1)
        axes[0].locator_params(axis="y", nbins=3)
        for ax in axes[len(curves) :]:
            ax.remove()
        if per_cent:
            figure.supylabel("%", size=8)

    alt = f"A line over time for each of {listed(curves, MOST_PANELS)}."
    return Figure(name, caption, alt, draw, max(0.5 + 1.05 * rows, 2.2))
