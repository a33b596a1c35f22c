"""Every model against every other, in each location and across them."""

import numpy as np
import xarray as xr

from .._forecast import ADDED, BASELINE, REFERENCES
from .bootstrap import compare_wis


def contenders_among(models: list[str]) -> list[str]:
    """The models that are ranked: not the references, nor an ensemble of the others."""
    return [name for name in models if name not in ADDED] or [
        name for name in models if name not in REFERENCES
    ]


def rank(scores: xr.Dataset, seed: int) -> xr.Dataset:
    """Relative WIS and the ratios between models, pooled over the locations in `scores`."""
    wis = scores["wis"].where(scores["common"]).sum("horizon", min_count=1)
    wis = wis.transpose("target", "scale", "location", "model", "reference_date")
    models = list(scores["model"].values)
    contenders = np.isin(models, contenders_among(models))
    baseline = models.index(BASELINE)
    # The leader is picked after the fact, so its intervals must hold for every pair that could
    # have been reported: those among the contenders, and each with the trend.
    pairs = max(contenders.sum() * (contenders.sum() + 1) // 2, 1)

    found: dict[str, list[np.ndarray]] = {}
    for block in wis.values.reshape(-1, *wis.shape[2:]):
        comparison = compare_wis(block, scores["reference_date"].values, contenders, seed)
        low, high = comparison.interval()
        ratio_low, ratio_high = comparison.interval(pairs)
        for name, values in {
            "relative_wis": comparison.ratio[:, baseline],
            "relative_wis_low": low[:, baseline],
            "relative_wis_high": high[:, baseline],
            "share_first": comparison.first,
            "wis_ratio": comparison.ratio,
            "wis_ratio_low": ratio_low,
            "wis_ratio_high": ratio_high,
        }.items():
            found.setdefault(name, []).append(values)

    ranking = xr.Dataset(coords={name: scores[name] for name in ("target", "scale", "model")})
    for name, blocks in found.items():
        values = np.reshape(blocks, wis.shape[:2] + blocks[0].shape)
        ranking[name] = (("target", "scale", "model", "rival")[: values.ndim], values)
    return ranking.assign_coords(rival=models).transpose("model", "rival", "target", "scale")
