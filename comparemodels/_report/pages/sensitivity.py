"""The report of a sensitivity study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ..._results.sensitivity import role_table
from ..._results.sensitivity_dataset import NO_ROLE
from ..._sensitivity import CONSTANT, Method
from ..page import Block, Page, Section
from ..sensitivity_rows import (
    INDEX_NAMES,
    best_method,
    has_indices,
    labels,
    leaders,
    methods_of,
    ranked,
    speaking_for,
)
from ..words import listed, number_text
from . import sensitivity_figures as figures
from . import sensitivity_tables as tables
from .sensitivity_caveats import caveats, of_model, sampling_error, short_warnings
from .sensitivity_methods import citations, methods_text

LEADERS = 3
HARDLY = 1e-3  # an output whose runs span less than this share of its size has nothing to explain


def page(result: xr.Dataset) -> Page:
    models, outputs, series = (labels(result, name) for name in ("model", "output", "series"))
    best = best_method(result)
    main = (
        figures.overview(result, best)
        if outputs
        else figures.over_time(result, models[0], series[0], best)
    )
    sections = list(_across_models(result))
    for model in models:
        own = short_warnings(result, [model])
        blocks = [
            block if isinstance(block, str) else replace(block, labels=own)
            for block in _detail(result, model)
            if getattr(block, "name", "") != main.name
        ]
        sections.append(Section(f"Every parameter of {model}", blocks, of_model(result, model)))
    about = [f"{model}: {result['about'].sel(model=model).item()}" for model in models]
    sections.append(Section("Design", [*about, tables.ranges(result), tables.run_counts(result)]))
    return Page(
        title=result.attrs["title"] or f"Sensitivity of {listed(models)}",
        answer=[*(_answer(result, output) for output in [*outputs, *series]), *_notes(result)],
        summary=tables.summary_table(result),
        sections=sections,
        caveats=caveats(result),
        methods=methods_text(result),
        cite=citations(result),
        labels=short_warnings(result, models),
        figure=main,
    )


def _answer(result: xr.Dataset, output: str) -> str:
    """What drives one output, in every model."""
    models, is_series = labels(result, "model"), output in labels(result, "series")
    drivers: dict[type[Method], list[str]] = {}
    others: dict[str, list[str]] = {}
    unsettled: list[str] = []
    for model in models:
        kind = speaking_for(result, model, output)
        if kind is None:
            note = ranked(result, model, output, best_method(result).main_index)["note"].iloc[0]
            verdict = "is constant" if note == CONSTANT else f"has no indices ({note})"
        elif not is_series and _hardly_moves(result, model, output, kind):
            verdict = f"hardly moves: by under {HARDLY:.1%} over all runs"
        elif (found := leaders(result, model, output, kind)["value"]).empty:
            verdict = f"shows no effect that is both clear and large, by {kind.title}"
        else:
            found = found.head(LEADERS - (len(models) > 1))
            named = listed(f"{name} ({number_text(value, 2)})" for name, value in found.items())
            if kind.on_draws:  # these are alternatives, whose shares do not add up
                named = " or ".join(f"{name} ({value:.0%})" for name, value in found.items())
            unsettled += [model] * (sampling_error(result, model, output, kind) > kind.tolerance)
            drivers.setdefault(kind, []).append(named + f" in {model}" * (len(models) > 1))
            continue
        others.setdefault(verdict, []).append(model)
    lead = f"In {models[0]}, " * (len(models) == 1)
    sentences = [
        f"{lead}{output} would narrow most with a measurement of {'; of '.join(parts)}."
        if kind.on_draws
        else f"{lead}{output} depends most on {'; on '.join(parts)}, by {_measure(kind)}"
        f"{', on the median day' * is_series}."
        for kind, parts in drivers.items()
    ]
    if unsettled:
        where = f" in {listed(unsettled)}" * (unsettled != models)
        sentences.append(f"The indices have not converged{where}.")
    sentences += [f"In {listed(names)}, {output} {verdict}." for verdict, names in others.items()]
    return " ".join(sentences)


def _notes(result: xr.Dataset) -> Iterator[str]:
    if best_method(result).on_draws:
        yield "Brackets hold the share of the variance that an exact measurement would remove."
    if cut := result.attrs.get("cut"):
        yield f"Each run was compared with the same run with {cut}."


def _measure(kind: type[Method]) -> str:
    name = INDEX_NAMES[kind.main_index]
    return name if name.startswith(("PRCC", "Morris")) else name[0].lower() + name[1:]


def _hardly_moves(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> bool:
    values = result[f"{kind.name}_outputs"].sel(model=model, output=output).values
    values = values[np.isfinite(values)]
    return not kind.local and bool(np.ptp(values) < HARDLY * np.abs(values).max())


def _across_models(result: xr.Dataset) -> Iterator[Section]:
    if result.sizes["model"] == 1 or not labels(result, "output") or best_method(result).on_draws:
        return
    if set(role_table(result)["role"]) <= {NO_ROLE}:
        yield Section("Across models", ["No parameter has a role, so roles cannot be compared."])
        return
    rows = figures.in_rows(labels(result, "output"))
    blocks: list[Block] = [figures.roles(result, best_method(result), row) for row in rows]
    yield Section("Across models", [*blocks, tables.roles_side_by_side(result)])


def _detail(result: xr.Dataset, model: str) -> Iterator[Block]:
    def kinds_with(output: str) -> list[type[Method]]:
        kinds = methods_of(result)
        return [k for k in kinds if has_indices(ranked(result, model, output, k.main_index))]

    found = {output: kinds for output in labels(result, "output") if (kinds := kinds_with(output))}
    for row in figures.in_rows(list(found)):
        kinds = list(dict.fromkeys(kind for output in row for kind in found[output]))
        yield from (figures.ranking(result, model, row, kind) for kind in kinds)
        if sampled := [kind for kind in kinds if not kind.local]:
            yield figures.scatter(
                result, model, row, min(sampled, key=lambda k: k.name == "morris")
            )
            yield figures.convergence(result, model, row, sampled)
    for series in labels(result, "series"):
        yield from (figures.over_time(result, model, series, kind) for kind in kinds_with(series))
    for kind, table, applies in [
        ("agreement", tables.agreement_table, any(kinds[1:] for kinds in found.values())),
        ("prcc", tables.prcc_table, "prcc" in labels(result, "analysis")),
        ("pairs", tables.pair_table, "pair_value" in result),
    ]:
        if found and applies:
            yield table(
                result, model, list(found), figures.name_of(kind, model, outputs=list(found))
            )
