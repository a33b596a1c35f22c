"""The report of a sensitivity study."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..._results.sensitivity import index_table, role_table
from ..._results.sensitivity_dataset import NO_ROLE
from ..._results.sensitivity_fits import SYNTHETIC_FIT
from ..._sensitivity import CONSTANT, Method
from ..page import Block, Figure, Page, Section
from ..plots import sensitivity as plots
from ..plots import sensitivity_runs as run_plots
from ..sensitivity_rows import (
    INDEX_NAMES,
    best_method,
    dummy_of,
    has_indices,
    labels,
    members_of,
    methods_of,
    ranked,
    with_unit,
)
from ..words import listed, number_text
from . import sensitivity_tables as tables
from .sensitivity_caveats import caveats, sampling_error
from .sensitivity_methods import citations, methods_text

if TYPE_CHECKING:
    import matplotlib.figure

LEADERS = 3
SCATTERED = 4
HEADLINE_P = 0.001  # at 0.05, one headline in twenty could name a parameter with no effect


def page(result: xr.Dataset) -> Page:
    models, outputs, series = (labels(result, name) for name in ("model", "output", "series"))
    sections = list(_across_models(result))
    for model in models:
        for output in [*outputs, *series]:
            blocks = (_scalar_blocks if output in outputs else _series_blocks)(
                result, model, output
            )
            sections.append(Section(f"{output} in {model}", list(blocks)))
    about = [f"{model}: {result['about'].sel(model=model).item()}" for model in models]
    sections.append(Section("Design", [*about, tables.ranges(result), tables.run_counts(result)]))
    stamps = [
        f"{model}: {label}"
        for model in models
        for label in str(result["caveats"].sel(model=model).item()).splitlines()
        if label != SYNTHETIC_FIT  # the frame stamps that by itself
    ]
    return Page(
        title=result.attrs["title"] or f"Sensitivity of {listed(models)}",
        answer=[_answer(result, model, each) for each in [*outputs, *series] for model in models],
        summary=tables.summary_table(result),
        sections=sections,
        caveats=caveats(result),
        methods=methods_text(result),
        cite=citations(result),
        labels=stamps,
    )


def _answer(result: xr.Dataset, model: str, output: str) -> str:
    subject, best = f"In {model}, {output}", best_method(result)
    if output in labels(result, "series"):
        medians = tables.over_all_days(result, model, output).set_index("Parameter")
        if medians.empty:
            return f"{subject} has no indices: see the caveats."
        strength = (
            medians[INDEX_NAMES[best.main_index]].fillna(medians.max(axis=1)).nlargest(LEADERS)
        )
        names = strength.index[strength >= tables.NOTABLE * strength.max()]
        return f"{subject} depends most on {listed(names)}, on the median day."
    for kind in [best, *methods_of(result)]:
        rows = ranked(result, model, output, kind.main_index).drop(dummy_of(result, model))
        if has_indices(rows):
            beyond_doubt = rows["clear"] & ~(rows["p_adjusted"] >= HEADLINE_P)
            leaders = rows.loc[beyond_doubt, "value"].head(LEADERS)
            if leaders.empty:
                return f"{subject} shows no effect that stands out from noise, by {kind.title}."
            named = [f"{name} ({number_text(value, 2)})" for name, value in leaders.items()]
            measure = INDEX_NAMES[kind.main_index].replace("Total", "Sobol's total")
            unsure = not kind.local and sampling_error(result, model, output, kind) > kind.tolerance
            doubt = ", which has not converged" if unsure else ""
            return f"{subject} depends most on {listed(named)}, by {measure}{doubt}."
    note = ranked(result, model, output, best.main_index)["note"].iloc[0]
    return f"{subject} is constant." if note == CONSTANT else f"{subject} has no indices ({note})."


def _across_models(result: xr.Dataset) -> Iterator[Section]:
    if result.sizes["model"] == 1 or not labels(result, "output"):
        return
    roles = set(role_table(result)["role"])
    if roles <= {NO_ROLE}:
        yield Section("Across models", ["No parameter has a role, so roles cannot be compared."])
        return
    measure = INDEX_NAMES[best_method(result).main_index]
    blocks: list[Block] = [
        "Each model has its own ranges, and an index measures a range as much as a mechanism. "
        "Compare the order of the roles more than their sizes."
    ]
    for output in labels(result, "output"):
        blocks.append(
            Figure(
                _name("roles", output),
                f"Which roles drive {output} in each model. {measure}, with 95% intervals.",
                f"Bars by role and model for {output}",
                _single(plots.roles, result, output=output),
                0.9 + len(roles) * (0.12 + 0.11 * result.sizes["model"]),
            )
        )
    yield Section("Across models", [*blocks, tables.roles_side_by_side(result)])


def _scalar_blocks(result: xr.Dataset, model: str, output: str) -> Iterator[Block]:
    yield _answer(result, model, output)
    kinds = [
        k for k in methods_of(result) if has_indices(ranked(result, model, output, k.main_index))
    ]
    for kind in kinds:
        yield from _ranking(result, model, output, kind)
    if len(kinds) > 1:
        yield tables.agreement_table(result, model, output, _name("agreement", model, output))
    if sampled := [kind for kind in kinds if not kind.local]:
        yield _scatter(result, model, output, min(sampled, key=lambda kind: kind.name == "morris"))
        yield _convergence(result, model, output, sampled)


def _ranking(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> Iterator[Block]:
    count = len(ranked(result, model, output, kind.main_index))
    where, height = {"model": model, "output": output}, plots.bars_height(count)
    measure = INDEX_NAMES[kind.main_index]
    if kind.name == "sobol":
        draw = _single(plots.sobol_bars, result, **where)
        caption = (
            f"Sobol indices of {output} in {model}, with 95% intervals. The gap between the two "
            "bars is what a parameter does together with others."
        )
    elif kind.name == "morris" and len(ranked(result, model, output, "sigma")) == count:
        draw, height = _single(plots.morris_plane, result, **where), 3.4
        caption = (
            f"Morris screening of {output} in {model}, with 95% intervals of μ*. Effects are per "
            "whole range. Near or above the dotted line, they bend or depend on other parameters."
        )
    else:
        draw = _single(plots.tornado, result, **where, index=kind.main_index)
        caption = (
            f"{measure} of {output} in {model}"
            + {
                "prcc": ": how steadily it rises (+1) or falls (−1) with a parameter, net of the "
                "others. Lines are 95% intervals, and the band is the reach of the dummy's. Grey "
                "bars are not significant after Holm's correction; † marks a response that turns.",
                "morris": ", with 95% intervals. Groups have no σ, so there is no Morris plane.",
                "elasticity": ": the % change for a 1% rise in a parameter, at the model's values.",
            }[kind.name]
        )
    alt = f"{kind.title} ranking of the parameters for {output}"
    yield Figure(_name(kind.name, model, output), caption, alt, draw, height)
    if kind.name == "prcc":
        yield tables.prcc_table(result, model, output, _name("prcc", model, output))
    if kind.name == "sobol" and "pair_value" in result:
        yield tables.pair_table(result, model, output, _name("pairs", model, output))


def _scatter(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> Figure:
    order = ranked(result, model, output, kind.main_index).drop(dummy_of(result, model)).index
    names = [member for name in order for member in members_of(result, model, name)][:SCATTERED]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
        for ax, name in zip(axes, names, strict=True):
            run_plots.response(
                result, ax, model=model, output=output, method=kind.name, parameter=name
            )
        label = with_unit(result, model, output).removeprefix("the ")
        axes[0].set_ylabel(label[0].upper() + label[1:].replace(" (", "\n("))

    caption = (
        f"{output} in {model} against the leading parameters, in up to {run_plots.MOST_POINTS:,} "
        f"{kind.title} runs. The line joins the medians of each tenth."
    )
    alt = f"Scatter plots of {output} against {listed(names)}"
    return Figure(_name("scatter", model, output), caption, alt, draw, 2.1)


def _convergence(result: xr.Dataset, model: str, output: str, kinds: list[type[Method]]) -> Figure:
    def draw(figure: "matplotlib.figure.Figure") -> None:
        run_plots.convergence(result, figure, model, output, [kind.name for kind in kinds])

    caption = f"The leading indices of {output} in {model} as the sample grows, with 95% intervals."
    alt = f"Indices of {output} against sample size"
    return Figure(_name("convergence", model, output), caption, alt, draw, 2.7)


def _series_blocks(result: xr.Dataset, model: str, output: str) -> Iterator[Block]:
    yield _answer(result, model, output)
    dots = f" Cells marked in orange are uncertain by more than {run_plots.TOO_UNCERTAIN}."
    for kind in methods_of(result):
        measure = INDEX_NAMES[kind.main_index]
        rows = index_table(result, "series_", model=model, series=output, index=kind.main_index)
        if has_indices(rows):
            where = {"model": model, "output": output, "index": kind.main_index}
            yield Figure(
                _name(kind.name, model, output),
                f"{measure} of {output} in {model}, day by day. Grey cells have none: the output "
                f"is the same in every run, or runs failed.{dots * (kind.name == 'sobol')}",
                f"Heat map of {measure} by parameter and day",
                _single(run_plots.indices_over_time, result, **where),
                max(2.4, plots.bars_height(rows["parameter"].nunique())),
            )


def _single(
    plot: Callable[..., Any], result: xr.Dataset, **options: str
) -> Callable[["matplotlib.figure.Figure"], None]:
    return lambda figure: plot(result, figure.subplots(), **options)


def _name(*parts: str) -> str:
    return "-".join(parts).replace(":", "-")
