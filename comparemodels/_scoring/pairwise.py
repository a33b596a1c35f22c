"""Relative skill where models made different forecasts (Cramer et al. 2022).

Each pair of models is compared on the forecasts that both made. A model's skill is the geometric
mean of its ratios to all, and its relative WIS is its skill over the baseline's.
"""

import numpy as np

from .._execution import one_thread
from .bootstrap import (
    BLOCK_WEEKS,
    FEWEST_BLOCKS,
    RESAMPLES,
    VARIANCE_CUT,
    Comparison,
    share_first,
    times_drawn,
    week_numbers,
)


def relative_skill(wis: np.ndarray, baseline: int) -> np.ndarray:
    """From `wis[model, forecast]`, which is NaN where a model made none."""
    totals = np.einsum("mf,rf->mr", np.nan_to_num(wis), np.isfinite(wis).astype(float))
    skill = _mean(_log_ratios(totals), axis=1)
    return np.exp(skill - skill[baseline])


def compare_pairwise(
    wis: np.ndarray, origins: np.ndarray, contenders: np.ndarray, baseline: int, seed: int
) -> tuple[Comparison, Comparison]:
    """Relative WIS and the ratios between models, from `wis[location, model, origin, horizon]`.

    The resamples are those of `compare_wis`. With a hundred models there are too many pairs to
    total again in each, so each log ratio is taken as linear in the weights of the origins.
    """
    models = wis.shape[1]
    used = np.isfinite(wis).any(axis=(0, 1, 3))
    # The last column of rivals is the relative WIS.
    ratio, error, blocks = np.full((3, models, models + 1), np.nan)
    first = np.full(models, np.nan)
    if used.any():
        present = np.flatnonzero(
            np.isfinite(wis).any(axis=(0, 2, 3)) | (np.arange(models) == baseline)
        )
        cells = np.ix_(present, [*present, models])
        with one_thread():
            ratio[cells], error[cells], blocks[cells], first[present] = _compared(
                wis[:, present][:, :, used],
                origins[used],
                contenders[present],
                int(np.searchsorted(present, baseline)),
                np.random.default_rng(seed),
            )
    relative, pairs = (
        Comparison(ratio[:, at], error[:, at], blocks[:, at], first) for at in (-1, slice(-1))
    )
    return relative, pairs


def _compared(
    wis: np.ndarray,
    origins: np.ndarray,
    contenders: np.ndarray,
    baseline: int,
    generator: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    weeks, span = week_numbers(origins)
    extra = times_drawn(span, generator)[:, weeks] - 1
    covariance = extra.T @ extra / RESAMPLES
    weights = generator.multinomial(len(wis), np.full(len(wis), 1 / len(wis)), RESAMPLES)

    models = wis.shape[1]
    logs = np.empty((len(wis), models, models + 1))
    slopes, own_variance = np.zeros((models, models + 1, len(weeks))), np.zeros(logs.shape[1:])
    shared = np.zeros(slopes.shape, dtype=bool)
    resampled, weighed = np.zeros((2, RESAMPLES, models))
    for place, own in enumerate(wis):
        logs[place], slope, both = _linearised(own, baseline)
        slopes += slope
        shared |= both
        own_variance += (slope @ covariance * slope).sum(axis=-1)
        weight = weights[:, place, None] * np.isfinite(logs[place, :, -1])
        resampled += weight * (np.nan_to_num(logs[place, :, -1]) + extra @ slope[:, -1].T)
        weighed += weight

    mean, places = _mean(logs, axis=0), np.maximum(np.isfinite(logs).sum(axis=0), 1)
    slopes /= places[..., None]
    of_origins = (slopes @ covariance * slopes).sum(axis=-1)
    of_places = np.nansum((logs - mean) ** 2, axis=0) + own_variance - places * of_origins
    variance = np.maximum(of_origins + of_places / places**2, 0)
    # Each pair has the blocks of its own origins. Those in one week count once.
    in_week = np.logical_or.reduceat(shared, np.unique(weeks, return_index=True)[1], axis=-1)
    apart = min(np.diff(np.unique(weeks)), default=1)
    blocks = in_week.sum(axis=-1) * min(apart / BLOCK_WEEKS, 1)
    blocks = np.where(blocks >= FEWEST_BLOCKS, blocks, np.nan)
    error = np.sqrt(variance * blocks / (blocks - 1) / (1 - VARIANCE_CUT))

    first = np.full(models, np.nan)
    racing = contenders & np.isfinite(mean[:, -1])
    if np.isfinite(blocks[racing, -1]).any():
        levels = np.divide(
            resampled, weighed, out=np.full_like(resampled, np.inf), where=weighed > 0
        )
        first[racing] = share_first(levels[:, racing])
    return np.exp(mean), error, blocks, first


def _linearised(wis: np.ndarray, baseline: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One location's log ratios; their slopes in each origin's weight; and the origins in each."""
    made = np.isfinite(wis).astype(float)
    by_origin = np.einsum("moh,roh->mro", np.nan_to_num(wis), made, optimize=True)
    totals = by_origin.sum(axis=-1)
    logs = _log_ratios(totals)
    known = np.isfinite(logs)
    shares = by_origin / np.where(known, totals, np.inf)[..., None]
    slopes = shares - shares.swapaxes(0, 1)

    skill = _mean(logs, axis=1)
    skill_slopes = slopes.sum(axis=1) / np.maximum(known.sum(axis=1), 1)[:, None]
    relative = skill - skill[baseline]
    relative_slopes = (skill_slopes - skill_slopes[baseline]) * np.isfinite(relative)[:, None]
    origins = made.any(axis=-1)
    shared = origins[:, None] & np.vstack([origins, np.ones_like(origins[:1])])
    return (
        np.column_stack([logs, relative]),
        np.concatenate([slopes, relative_slopes[:, None]], axis=1),
        shared,
    )


def _log_ratios(totals: np.ndarray) -> np.ndarray:
    logs = np.log(np.where(totals > 0, totals, np.nan))
    return logs - logs.T


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Of the known values; NaN, and no warning, if there is none."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)
