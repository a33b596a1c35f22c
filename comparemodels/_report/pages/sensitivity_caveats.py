"""What a reviewer would ask about a sensitivity study."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..._results.sensitivity import index_table
from ..._sensitivity import CONSTANT, NOT_MONOTONE, UNDEFINED, WITHHELD, Method
from ..sensitivity_rows import dummy_of, has_indices, labels, methods_of, ranked
from ..words import listed, number_text

HOPELESS = 0.5  # a sampling error that no practical sample would mend
LEAST_RANK_R2 = 0.6
LEAST_SHARE_OF_DAYS = 0.05


def caveats(result: xr.Dataset) -> list[str]:
    """The gravest first, since the terminal prints only some."""
    models = labels(result, "model")
    checks = (_from_design, _failed, _constant, _no_epidemic, _late_peaks, _not_monotone)
    found = list(_rounded(result))
    for check in (*checks, _unsettled):
        for model in models:
            lead = f"{model}: " if len(models) > 1 else ""
            found += [lead + text for text in check(result, model)]
    return found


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
    yield from (
        label.rstrip(".") + "."
        for label in str(result["caveats"].sel(model=model).item()).splitlines()
    )


def _failed(result: xr.Dataset, model: str) -> Iterator[str]:
    for kind in methods_of(result):
        counts = result[["runs", "failed"]].sel(model=model, analysis=kind.name)
        if failed := int(counts["failed"]):
            effect = (
                "The design needs every run, so the indices that depend on them are withheld."
                if kind.needs_every_run
                else "PRCC uses the rest, if enough are left, and describes only those."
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


def _late_peaks(result: xr.Dataset, model: str) -> Iterator[str]:
    shares = result["peak_at_end"].sel(model=model)
    # A peak and its day share one warning.
    for name, output in {each.partition(":")[2]: each for each in _peaks(result)}.items():
        share, whose = _typical(result, shares.sel(output=output))
        if share > 0:
            yield (
                f"In {percent(share)} of {whose} runs the peak of {name} lies at the end, on day "
                f"{result.attrs['days']:,}: it is where the run stopped, and no true peak. "
                "More --days may reach it."
            )


def _peaks(result: xr.Dataset) -> list[str]:
    return [output for output in labels(result, "output") if output.startswith("peak")]


def _no_epidemic(result: xr.Dataset, model: str) -> Iterator[str]:
    share, whose = _typical(result, result["no_epidemic"].sel(model=model))
    if np.isfinite(share):
        rule = str(result["no_epidemic_rule"].sel(model=model).item())
        mixed = " Indices of peaks and totals then mix whether there is one with how large it is."
        dynamic = labels(result, "series") or set(labels(result, "output")) - {"R0"}
        yield (
            f"Runs with no epidemic ({rule}): {percent(share)} of {whose} sample."
            f"{mixed if dynamic and 0.05 < share < 0.95 else ''}"
        )


def _typical(result: xr.Dataset, shares: xr.DataArray) -> tuple[float, str]:
    """A share of runs, from the method whose sample follows the distributions best."""
    kinds = sorted(methods_of(result), key=lambda kind: (kind.local, kind.name == "morris"))
    return float(shares.sel(analysis=kinds[0].name)), f"the {kinds[0].title}"


def _not_monotone(result: xr.Dataset, model: str) -> Iterator[str]:
    if "prcc" not in labels(result, "analysis"):
        return
    for output in labels(result, "output"):
        rows = ranked(result, model, output, "prcc").drop(dummy_of(result, model))
        if len(turning := rows.index[rows["note"] == NOT_MONOTONE]):
            yield (
                f"{output} is not monotone in {listed(turning)}, so PRCC can understate "
                f"{'them' if len(turning) > 1 else 'it'}. Sobol's total index does not."
            )
        if (explained := rows["rank_r2"].max()) < LEAST_RANK_R2:
            yield (
                f"Monotone effects explain only {explained:.0%} of the variance in the ranks of "
                f"{output}, so PRCC misses much of what drives it."
            )
    daily = index_table(result, "series_", model=model)
    for series, rows in daily[daily["note"] == NOT_MONOTONE].groupby("series", sort=False):
        days = rows["parameter"].value_counts()
        # Among hundreds of days, chance alone flags a few.
        if len(names := days.index[days >= LEAST_SHARE_OF_DAYS * result.sizes["day"]]):
            yield (
                f"{series} is not monotone in {listed(names, most=5)} on some days, which "
                "indices.csv marks. PRCC can understate an effect there."
            )


def _unsettled(result: xr.Dataset, model: str) -> Iterator[str]:
    for kind in methods_of(result):
        if kind.local:
            continue
        errors = {
            output: error
            for output in labels(result, "output")
            if (error := sampling_error(result, model, output, kind)) > kind.tolerance
        }
        daily = index_table(result, "series_", model=model, index=kind.main_index)
        for series, rows in daily.groupby("series", sort=False):
            by_day = (rows["high"] - rows["value"]).groupby(rows["day"]).max()
            if kind.name == "morris":
                by_day /= rows.groupby("day")["value"].max()
            if (error := by_day.median()) > kind.tolerance:
                errors[str(series)] = error
        if errors:
            size = int(result["size"].sel(model=model, analysis=kind.name))
            worst = max(errors.values())
            needed = 2 ** int(np.ceil(np.log2(size * (worst / kind.tolerance) ** 2)))
            scale = " of the largest" if kind.name == "morris" else ""
            advice = f"About {needed:,} would bring that under {kind.tolerance}."
            if kind.name == "sobol" and worst > HOPELESS and size >= 1024:
                advice = "A few extreme runs hold most of the variance. Narrow the ranges."
            yield (
                f"{kind.title} has not converged for {listed(errors)} at "
                f"{size:,} {kind.size_unit}: "
                f"its indices are uncertain by up to {number_text(worst, 2)}{scale}. {advice}"
            )


def sampling_error(result: xr.Dataset, model: str, output: str, kind: type[Method]) -> float:
    """The widest half interval of the main index, or its largest move from half the sample."""
    final = ranked(result, model, output, kind.main_index)
    if not has_indices(final):
        return np.nan
    error = np.maximum(final["high"] - final["value"], final["value"] - final["low"]).max()
    values = result["convergence_value"].sel(model=model, analysis=kind.name, output=output)
    if 1 in values["halvings"]:
        move = (values.sel(halvings=1) - values.sel(halvings=0)).to_series().abs().max()
        error = np.fmax(error, move)
    return float(error / (final["value"].max() if kind.name == "morris" else 1))
