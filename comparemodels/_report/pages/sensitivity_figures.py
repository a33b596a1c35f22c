"""The figures of a sensitivity report. Each has a panel for every output, on one axis."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from ..._results.sensitivity import role_table
from ..._sensitivity import Method
from ..page import Figure
from ..panels import one_legend
from ..plots import sensitivity as plots
from ..plots import sensitivity_runs as run_plots
from ..sensitivity_rows import (
    INDEX_NAMES,
    dummy_of,
    in_words,
    labels,
    members_of,
    ranked,
    with_unit,
)
from ..words import listed

if TYPE_CHECKING:
    import matplotlib.figure

ACROSS = 3  # panels in a row
MOST_PANELS = 9
SCATTERED = 4

Panel = tuple[str, Callable[..., Any]]


def overview(result: xr.Dataset, kind: type[Method]) -> Figure:
    """The strongest parameters: a row for each output and a column for each model."""
    models, outputs = labels(result, "model"), labels(result, "output")
    pairs = [(output, model) for output in outputs for model in models][:MOST_PANELS]
    columns = min(ACROSS, len(models) if len(models) > 1 else len(outputs))
    most = max(len(ranked(result, model, output, kind.main_index)) - 1 for output, model in pairs)
    count = min(most, 8 if len(pairs) <= columns else 4)
    draw = partial(plots.strongest, result, index=kind.main_index, count=count)
    panels: list[Panel] = [
        (
            f"{model}, {output}" if len(models) > 1 else output,
            partial(draw, model=model, output=output),
        )
        for output, model in pairs
    ]
    what = "unknowns" if kind.on_draws else "parameters"
    caption = f"The strongest {what}, with 95% intervals. {kind.reading}"
    return _panels("overview", caption, panels, 0.4 + 0.17 * count, _shared(kind), columns)


def roles(result: xr.Dataset, kind: type[Method], outputs: Sequence[str]) -> Figure:
    count = role_table(result)["role"].nunique()
    caption = (
        "Which roles drive each model, with 95% intervals. Each model has its own ranges, so "
        "compare the order of the roles more than their sizes."
    )
    height = 0.5 + count * (0.08 + 0.09 * result.sizes["model"])
    panels = _each(plots.roles, result, outputs)
    return _panels(name_of("roles", outputs=outputs), caption, panels, height, _shared(kind))


def ranking(result: xr.Dataset, model: str, outputs: Sequence[str], kind: type[Method]) -> Figure:
    count = len(ranked(result, model, outputs[0], kind.main_index))
    plot: Callable[..., Any] = partial(plots.tornado, index=kind.main_index)
    caption = f"{kind.title} in {model}, with 95% intervals. {kind.reading}"
    height = plots.bars_height(count) - 0.3
    if kind.name == "sobol":
        plot = plots.sobol_bars
    elif kind.name == "morris" and len(ranked(result, model, outputs[0], "sigma")) == count:
        plot, height = plots.morris_plane, 2.8
        caption += " Near or above the dotted line, effects bend or depend on other parameters."
    panels = _each(plot, result, outputs, model=model)
    return _panels(
        name_of(kind.name, model, outputs=outputs), caption, panels, height, _shared(kind)
    )


def scatter(result: xr.Dataset, model: str, outputs: Sequence[str], kind: type[Method]) -> Figure:
    def leading(output: str) -> list[str]:
        order = ranked(result, model, output, kind.main_index).drop(dummy_of(result, model)).index
        return [member for name in order for member in members_of(result, model, name)][:SCATTERED]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        grid = figure.subplots(len(outputs), len(leading(outputs[0])), sharey="row", squeeze=False)
        for output, axes in zip(outputs, grid, strict=True):
            for ax, name in zip(axes, leading(output), strict=True):
                run_plots.response(
                    result, ax, model=model, output=output, method=kind.name, parameter=name
                )
            label = with_unit(result, model, output).removeprefix("the ")
            axes[0].set_ylabel(label[0].upper() + label[1:].replace(" (", "\n("))

    caption = (
        f"{listed(outputs)} in {model} against the leading parameters, in up to "
        f"{run_plots.MOST_POINTS:,} runs. The line joins the medians of each tenth."
    )
    name = name_of("scatter", model, outputs=outputs)
    return Figure(name, caption, caption, draw, 0.4 + 1.5 * len(outputs))


def convergence(
    result: xr.Dataset, model: str, outputs: Sequence[str], kinds: Sequence[type[Method]]
) -> Figure:
    panels = [
        panel
        for kind in kinds
        for panel in _each(run_plots.convergence, result, outputs, model=model, method=kind.name)
    ]
    caption = f"The leading indices in {model} as the sample grows, with 95% intervals."
    name = name_of("convergence", model, outputs=outputs)
    return _panels(name, caption, panels, 2.3, "none", len(outputs) if outputs[1:] else ACROSS)


def over_time(result: xr.Dataset, model: str, series: str, kind: type[Method]) -> Figure:
    measure = INDEX_NAMES[kind.main_index]
    dots = f" Cells marked in orange are uncertain by more than {run_plots.TOO_UNCERTAIN}."
    where = {"model": model, "output": series, "index": kind.main_index}
    return Figure(
        name_of(kind.name, model, outputs=[series]),
        f"{measure} of {series} in {model}, day by day. Grey cells have none: the output "
        f"is the same in every run, or runs failed.{dots * (kind.name == 'sobol')}",
        f"Heat map of {measure} by parameter and day",
        lambda figure: run_plots.indices_over_time(result, figure.subplots(), **where),
        max(2.4, plots.bars_height(len(ranked(result, model, series, kind.main_index)))),
    )


def in_rows(outputs: Sequence[str]) -> Iterator[Sequence[str]]:
    """As many outputs at a time as one figure holds."""
    return (outputs[first : first + ACROSS] for first in range(0, len(outputs), ACROSS))


def name_of(*parts: str, outputs: Sequence[str]) -> str:
    return "-".join([*parts, *outputs]).replace(":", "-")


def _shared(kind: type[Method]) -> Literal["x", "none"]:
    """Morris's effects are in each output's own units."""
    return "none" if kind.name == "morris" else "x"


def _each(
    plot: Callable[..., Any], result: xr.Dataset, outputs: Sequence[str], **options: str
) -> list[Panel]:
    return [(output, partial(plot, result, output=output, **options)) for output in outputs]


def _panels(
    name: str,
    caption: str,
    panels: Sequence[Panel],
    row_height: float,
    share: Literal["x", "none"],
    columns: int = ACROSS,
) -> Figure:
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = list(figure.subplots(rows, columns, sharex=share == "x", squeeze=False).flat)
        for position, (ax, (title, draw_panel)) in enumerate(zip(axes, panels, strict=False)):
            draw_panel(ax)
            ax.set_title(title)
            # The title names the output, which leaves a narrow panel room for its label.
            label = ax.get_xlabel().partition(": ")[0]
            label = label.removesuffix(f" of {in_words(title)}")
            lowest = position + columns >= len(panels)
            ax.set_xlabel(label * (lowest or share != "x"))
            ax.tick_params(labelbottom=lowest or share != "x")
            if ax.get_xscale() == "linear":
                ax.locator_params(axis="x", nbins=12 // columns)
        for ax in axes[len(panels) :]:
            ax.remove()
        if share == "x":
            one_legend(figure)

    return Figure(name, caption, caption, draw, 0.45 + rows * row_height)
