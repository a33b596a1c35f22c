"""What a reviewer would ask about a sensitivity study."""

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import xarray as xr

from ..._results.sensitivity import index_table
from ..._sensitivity import CONSTANT, NOT_MONOTONE, UNDEFINED, WITHHELD, Method
from ..._sensitivity.experiment import (
    APPROXIMATE,
    CONFLICT,
    NOT_CONVERGED,
    SYNTHETIC_FIT,
    UNIDENTIFIED,
)
from ..sensitivity_rows import best_method, dummy_of, has_indices, labels, methods_of, ranked
from ..words import listed, number_text

HOPELESS = 0.5  # a sampling error that no practical sample would mend
LEAST_RANK_R2 = 0.6
LEAST_SHARE_OF_DAYS = 0.05
LONGEST_LABEL = 60
OWN = (UNIDENTIFIED, CONFLICT)  # said in full only in the model's own section
SHORT = {NOT_CONVERGED: "Fit not converged", APPROXIMATE: "Approximate draws"}


def caveats(result: xr.Dataset) -> list[str]:
    """The gravest first, since the terminal prints only some. Each is said once."""
    return [
        *_once(result, _from_design, _failed),
        *_unsettled(result),
        *_of_the_question(result),
        *_once(result, _constant),
        *_no_epidemic(result),
        *_late_peaks(result),
        *_rounded(result),
        *_not_monotone(result),
    ]


def of_model(result: xr.Dataset, model: str) -> list[str]:
    """What bears only on one model's own section."""
    return [f"{model}: {text}." for text in _lines(result, model) if text.startswith(OWN)]


def short_warnings(result: xr.Dataset, models: list[str]) -> list[str]:
    """For a figure or table of these models. A design's own caveats count, if they are short."""
    found: dict[str, list[str]] = {}
    for model in models:
        for line in _lines(result, model):
            if line.startswith(UNIDENTIFIED):
                line = "Some parameters not identified"
            line = SHORT.get(line, line)
            if len(line) <= LONGEST_LABEL and not line.startswith((SYNTHETIC_FIT, CONFLICT)):
                found.setdefault(line, []).append(model)
        errors = (
            sampling_error(result, model, output, best := best_method(result)) > best.tolerance
            for output in [*labels(result, "output"), *labels(result, "series")]
        )
        if any(errors):
            found.setdefault("Indices not converged", []).append(model)
    return [text + f": {listed(names)}" * (names != models) for text, names in found.items()]


def _lines(result: xr.Dataset, model: str) -> list[str]:
    lines = str(result["caveats"].sel(model=model).item()).splitlines()
    return [line.rstrip(".") for line in lines]


def _of_the_question(result: xr.Dataset) -> Iterator[str]:
    def models_with(opening: str) -> str:
        models = labels(result, "model")
        return listed(m for m in models if any(t.startswith(opening) for t in _lines(result, m)))

    if doubted := models_with(CONFLICT):
        yield f"The fit of {doubted} is at odds with some of what is known, as its section says."
    if best_method(result).on_draws:
        yield (
            "Only single numbers are ranked. What none of them explains lies in their "
            "interactions, or in the course of transmission over time."
        )
    elif any(about.startswith("Centred on") for about in result["about"].values):
        loose = models_with(UNIDENTIFIED)
        yield (
            f"The data did not fix every parameter of {loose}. " * bool(loose)
            + "These ranges are not the fit's uncertainty: for that, use --method draws."
        )


def _once(result: xr.Dataset, *checks: Callable[[xr.Dataset, str], Iterator[str]]) -> list[str]:
    """What each check finds, after the names of the models it holds for, unless that is all."""
    models = labels(result, "model")
    found: dict[str, list[str]] = {}
    for check, model in itertools.product(checks, models):
        for text in check(result, model):
            found.setdefault(text, []).append(model)
    return [f"{listed(names)}: " * (names != models) + text for text, names in found.items()]


def _by_model(result: xr.Dataset, parts: Mapping[str, str]) -> str:
    """Such as "3% in sird and 12% in seir", or "3%" where that holds for every model."""
    if len(parts) == result.sizes["model"] and len(set(parts.values())) == 1:
        return next(iter(parts.values()))
    return listed(f"{part} in {model}" for model, part in parts.items())


def percent(share: float) -> str:
    """Never 0% or 100% unless it is so."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def _rounded(result: xr.Dataset) -> Iterator[str]:
    if "sobol" in labels(result, "analysis"):
        asked = int(result["size_asked"].sel(analysis="sobol"))
        used = int(result["size"].sel(analysis="sobol").max())
        if asked != used:
            yield (
                f"Sobol's base sample was rounded up from {asked:,} to {used:,}, since its "
                "sequence is balanced only at a power of two."
            )


def _from_design(result: xr.Dataset, model: str) -> Iterator[str]:
    said_elsewhere = (*OWN, SYNTHETIC_FIT)
    return (f"{line}." for line in _lines(result, model) if not line.startswith(said_elsewhere))


def _failed(result: xr.Dataset, model: str) -> Iterator[str]:
    for kind in methods_of(result):
        counts = result[["runs", "failed"]].sel(model=model, analysis=kind.name)
        if failed := int(counts["failed"]):
            effect = (
                "The design needs every run, so the indices that depend on them are withheld."
                if kind.needs_every_run
                else "The indices describe only the rest, if enough are left."
            )
            yield (
                f"{failed:,} of {int(counts['runs']):,} {kind.title} runs failed. {effect}"
                f"{_where_failed(result, model, kind)}"
            )


def _where_failed(result: xr.Dataset, model: str, kind: type[Method]) -> str:
    """Names the parameter whose values set the failed runs apart, if one does."""
    run = f"{kind.name}_run"
    cut = result.sel(model=model).isel({run: slice(int(result["runs"].loc[model, kind.name]))})
    kept = [cut[name] for name in (f"{kind.name}_outputs", f"{kind.name}_series") if name in cut]
    ends = [each.isel(day=-1, missing_dims="ignore").values for each in kept]
    failed = ~np.isfinite(np.hstack(ends)).all(axis=1)
    if failed.all() or not failed.any() or kind.local:
        return ""
    suspects = []
    for name in labels(result, "parameter"):
        if np.isfinite(cut["range_low"].loc[name]):
            values = cut[f"{kind.name}_samples"].sel(parameter=name).values
            low, high = values[failed].min(), values[failed].max()
            suspects.append((np.mean((values >= low) & (values <= high)), name, low, high))
    share, name, low, high = min(suspects)
    # Chance alone puts a few independent failures in a narrow span of some parameter.
    independent = failed.sum() * int(result["size"].loc[model, kind.name]) / len(failed)
    if share > 0.9 or share ** max(independent - 1, 0) * len(suspects) > 0.01:
        return ""
    span = f"at {low:.4g}" if low == high else f"between {low:.4g} and {high:.4g}"
    return f" All of them have {name} {span}."


def _constant(result: xr.Dataset, model: str) -> Iterator[str]:
    for output, rows in index_table(result, model=model).groupby("output", sort=False):
        flat = set(rows.loc[rows["note"] == CONSTANT, "index"])
        if (rows["note"] == CONSTANT).all():
            yield f"{output} is constant: no parameter moves it. Its indices are written as 0."
        elif flat:
            titles = listed(kind.title for kind in methods_of(result) if kind.main_index in flat)
            yield f"{output} is constant in the {titles} runs. Those indices are written as 0."
        if (rows["note"] == UNDEFINED).any():
            yield f"{output} is 0 at the model's own values, so it has no elasticities."
    for series, rows in index_table(result, "series_", model=model).groupby("series", sort=False):
        for note, text in [
            (CONSTANT, "is the same in every run on {}. Its indices there are written as 0."),
            (WITHHELD, "has no indices on {}, where runs have no value."),
        ]:
            so = (rows["note"] == note).groupby(rows["day"]).all()
            if so.any():
                days = f"day{'s' * int(so.sum() > 1)} {listed(so.index[so], most=4)}"
                yield f"{series} {text.format('every day' if so.all() else days)}"


def _late_peaks(result: xr.Dataset) -> Iterator[str]:
    peaks = [output for output in labels(result, "output") if output.startswith("peak")]
    # A peak and its day share one warning.
    for name, output in {each.partition(":")[2]: each for each in peaks}.items():
        shares = _typical(result, result["peak_at_end"].sel(output=output))
        if late := {model: percent(share) for model, share in shares.items() if share > 0}:
            yield (
                f"In some runs ({_by_model(result, late)}) the peak of {name} lies at the end, on "
                f"day {result.attrs['days']:,}, so it is no true peak. More --days may reach it."
            )


def _no_epidemic(result: xr.Dataset) -> Iterator[str]:
    shares = _typical(result, result["no_epidemic"])
    dynamic = labels(result, "series") or set(labels(result, "output")) - {"R0"}
    mixed = " Indices of peaks and totals then mix whether there is one with how large it is."
    rules = result["no_epidemic_rule"].to_series()
    for rule in rules.unique():
        known = {m: s for m, s in shares.items() if rules[m] == rule and np.isfinite(s)}
        if known and (any(known.values()) or not best_method(result).on_draws):
            each = _by_model(result, {model: percent(share) for model, share in known.items()})
            both = dynamic and any(0.05 < share < 0.95 for share in known.values())
            each += " of the sample" * (" in " not in each)
            yield f"Runs with no epidemic ({rule}): {each}.{mixed * bool(both)}"


def _typical(result: xr.Dataset, shares: xr.DataArray) -> dict[str, float]:
    """Each model's share of runs, from the method whose sample follows the distributions best."""
    kind = min(methods_of(result), key=lambda kind: (kind.local, kind.name == "morris"))
    return dict(zip(labels(result, "model"), shares.sel(analysis=kind.name).values, strict=True))


def _not_monotone(result: xr.Dataset) -> Iterator[str]:
    if "prcc" not in labels(result, "analysis"):
        return
    turning, unexplained = [], []
    for model in labels(result, "model"):
        of = f" of {model}" * (result.sizes["model"] > 1)
        for output in labels(result, "output"):
            rows = ranked(result, model, output, "prcc").drop(dummy_of(result, model))
            if len(names := rows.index[rows["note"] == NOT_MONOTONE]):
                turning.append(f"{output}{of} is not monotone in {listed(names, most=4)}")
            if (explained := rows["rank_r2"].max()) < LEAST_RANK_R2:
                unexplained.append(f"{explained:.0%} for {output}{of}")
        daily = index_table(result, "series_", model=model)
        for series, rows in daily[daily["note"] == NOT_MONOTONE].groupby("series", sort=False):
            days = rows["parameter"].value_counts()
            # Among hundreds of days, chance alone flags a few.
            if len(names := days.index[days >= LEAST_SHARE_OF_DAYS * result.sizes["day"]]):
                turning.append(f"{series}{of} is not monotone in {listed(names, 4)} on some days")
    if turning:
        yield (
            f"PRCC can understate an effect that turns, and Sobol's total index does not: "
            f"{'; '.join(turning)}."
        )
    if unexplained:
        yield (
            "PRCC misses much where monotone effects explain little of the variance in the ranks: "
            f"{listed(unexplained)}."
        )


def _unsettled(result: xr.Dataset) -> Iterator[str]:
    for kind in methods_of(result):
        errors = {
            (model, output): error
            for model in labels(result, "model")
            for output in [*labels(result, "output"), *labels(result, "series")]
            if (error := sampling_error(result, model, output, kind)) > kind.tolerance
        }
        if errors:
            models, outputs = (listed(dict.fromkeys(each)) for each in zip(*errors, strict=True))
            size, worst = int(result["size"].sel(analysis=kind.name).min()), max(errors.values())
            needed = 2 ** int(np.ceil(np.log2(size * (worst / kind.tolerance) ** 2)))
            scale = " of the largest" if kind.name == "morris" else ""
            advice = f"About {needed:,} would bring that under {kind.tolerance}."
            if kind.name == "sobol" and worst > HOPELESS and size >= 1024:
                advice = "A few extreme runs hold most of the variance. Narrow the ranges."
            if kind.on_draws:
                advice += " `compare --draws` makes more."
            where = f" in {models}" * (result.sizes["model"] > 1)
            yield (
                f"{kind.title} has not converged for {outputs}{where} at {size:,} "
                f"{kind.size_unit}: its indices are uncertain by up to "
                f"{number_text(worst, 2)}{scale}. {advice}"
            )


def sampling_error(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> float:
    """The widest half interval of the main index, or its largest move from half the sample.

    For a series, the widest half interval on the median day.
    """
    final = ranked(result, model, output, kind.main_index)
    if kind.local or not has_indices(final):
        return np.nan
    if output in labels(result, "series"):
        rows = index_table(result, "series_", model=model, series=output, index=kind.main_index)
        by_day = (rows["high"] - rows["value"]).groupby(rows["day"]).max()
        scale = rows.groupby("day")["value"].max() if kind.name == "morris" else 1
        return float((by_day / scale).median())
    error = np.maximum(final["high"] - final["value"], final["value"] - final["low"]).max()
    values = result["convergence_value"].sel(model=model, analysis=kind.name, output=output)
    if 1 in values["halvings"]:
        move = (values.sel(halvings=1) - values.sel(halvings=0)).to_series().abs().max()
        error = np.fmax(error, move)
    return float(error / (final["value"].max() if kind.name == "morris" else 1))
