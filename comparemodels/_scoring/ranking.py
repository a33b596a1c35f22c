"""Every model against every other, in each location and across them."""

from dataclasses import replace

import numpy as np
import xarray as xr

from .._forecast import BASELINE, REFERENCES, added_among
from .bootstrap import compare_wis
from .pairwise import compare_pairwise
from .rules import USUAL_RULES, Rules

# Compared in pairs, a model may lead only if it made this share of the fullest one's forecasts.
LEAST_SHARE_MADE = 0.5


def contenders_among(models: list[str], baseline: str = BASELINE) -> list[str]:
    """The models that are ranked: not the references, nor an ensemble of the others."""
    return (
        [name for name in models if name not in (*added_among(models), baseline)]
        or [name for name in models if name not in (*REFERENCES, baseline)]
        or [name for name in models if name not in REFERENCES]
    )


def rank(scores: xr.Dataset, seed: int, rules: Rules = USUAL_RULES) -> xr.Dataset:
    """Relative WIS and the ratios between models, pooled over the locations in `scores`."""
    wis = scores["wis"].where(scores["common"])
    wis = wis.transpose("target", "scale", "location", "model", "reference_date", "horizon")
    models = scores["model"].values.tolist()
    found: dict[str, list[np.ndarray]] = {}
    for block in (each for target in wis.values for each in target):
        for name, values in _ranked(
            block, scores["reference_date"].values, models, seed, rules
        ).items():
            found.setdefault(name, []).append(values)

    ranking = xr.Dataset(coords={name: scores[name] for name in ("target", "scale", "model")})
    for name, blocks in found.items():
        values = np.reshape(blocks, wis.shape[:2] + blocks[0].shape)
        ranking[name] = (("target", "scale", "model", "rival")[: values.ndim], values)
    return ranking.assign_coords(rival=models).transpose("model", "rival", "target", "scale")


def _ranked(
    wis: np.ndarray, origins: np.ndarray, models: list[str], seed: int, rules: Rules
) -> dict[str, np.ndarray]:
    """`wis[location, model, origin, horizon]` is NaN where it does not count."""
    contenders = np.isin(models, contenders_among(models, rules.baseline))
    has_baseline = rules.baseline in models
    baseline = models.index(rules.baseline if has_baseline else BASELINE)
    found = {}
    if rules.pairwise:
        made = np.isfinite(wis).sum(axis=(0, 2, 3))
        found["share_made"] = np.minimum(made / max(made[contenders].max(initial=0), 1), 1)
        contenders &= found["share_made"] >= LEAST_SHARE_MADE
        relative, between = compare_pairwise(wis, origins, contenders, baseline, seed)
    else:
        totals = np.where(np.isfinite(wis).any(axis=-1), np.nansum(wis, axis=-1), np.nan)
        between = compare_wis(totals, origins, contenders, seed)
        relative = replace(
            between, ratio=between.ratio[:, baseline], error=between.error[:, baseline]
        )
    if not has_baseline:
        relative = replace(relative, ratio=np.full(len(models), np.nan))
    # The leader is picked after the fact, so its intervals must hold for every pair that could
    # have been reported: those among the contenders, and each with the trend.
    pairs = max(contenders.sum() * (contenders.sum() + 1) // 2, 1)
    low, high = relative.interval()
    ratio_low, ratio_high = between.interval(pairs)
    return {
        "relative_wis": relative.ratio,
        "relative_wis_low": low,
        "relative_wis_high": high,
        "share_first": between.first,
        "wis_ratio": between.ratio,
        "wis_ratio_low": ratio_low,
        "wis_ratio_high": ratio_high,
        **found,
    }
