"""How sure a difference in WIS is: a paired block bootstrap over origins."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

RESAMPLES = 2000
# Forecasts up to four weeks apart share outcomes, and a wave's rise or fall lasts about eight.
BLOCK_WEEKS = 8
FEWEST_BLOCKS = 3
# A block's edges cut through overlapping forecasts. Where luck lasts four weeks, that hides this
# share of the variance.
VARIANCE_CUT = 1.25 / BLOCK_WEEKS


@dataclass(frozen=True)
class Comparison:
    """Ratios of mean WIS as [model, rival], and their noise. NaN where they cannot be had."""

    ratio: np.ndarray
    error: np.ndarray  # the standard error of the ratio's logarithm
    blocks: float | np.ndarray
    first: np.ndarray  # [model]: the share of resamples in which it leads the contenders

    def interval(self, comparisons: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """95% limits that hold for this many comparisons at once (Bonferroni)."""
        # Student's t, because a series holds few independent blocks.
        reach = stdtrit(self.blocks - 1, 1 - 0.025 / comparisons) * self.error
        return self.ratio * np.exp(-reach), self.ratio * np.exp(reach)


def compare_wis(
    wis: np.ndarray, origins: np.ndarray, contenders: np.ndarray, seed: int
) -> Comparison:
    """Compare `wis[location, model, origin]`, which is NaN outside the common forecasts.

    Every model and location is given the same resampled weeks. Several locations are resampled
    too, and their ratios are averaged geometrically.
    """
    models = wis.shape[1]
    ranked = np.isfinite(wis).any(axis=(0, 2))
    used = np.isfinite(wis).any(axis=(0, 1))
    wis = np.nan_to_num(wis[:, ranked][..., used])
    wis = wis[(wis.sum(axis=2) > 0).all(axis=1)]
    ratio, error = np.full((2, models, models), np.nan)
    first = np.full(models, np.nan)
    if not wis.size:
        return Comparison(ratio, error, 0.0, first)

    pairs = np.ix_(ranked, ranked)
    level = np.log(wis.sum(axis=2)).mean(axis=0)
    ratio[pairs] = np.exp(level[:, None] - level)
    weeks, span = week_numbers(origins[used])
    blocks = min(span / BLOCK_WEEKS, len(np.unique(weeks // BLOCK_WEEKS)))
    if blocks >= FEWEST_BLOCKS:
        levels = _resampled_levels(wis, weeks, span, np.random.default_rng(seed))
        spread = np.array([(levels - rival[:, None]).std(axis=0) for rival in levels.T])
        error[pairs] = spread * np.sqrt(blocks / (blocks - 1) / (1 - VARIANCE_CUT))
        if (racing := contenders & ranked).any():
            first[racing] = share_first(levels[:, racing[ranked]])
    return Comparison(ratio, error, blocks, first)


def week_numbers(origins: np.ndarray) -> tuple[np.ndarray, int]:
    """Each origin's week, from 0, and the weeks that they span."""
    weeks = (origins - origins[0]) // np.timedelta64(7, "D")
    return weeks, int(weeks[-1] + max(min(np.diff(weeks), default=1), 1))


def times_drawn(span: int, generator: np.random.Generator) -> np.ndarray:
    """How often each resample holds each week, as [resample, week]."""
    # Blocks wrap round the end, so that each week is as likely as any other.
    starts = generator.integers(span, size=(RESAMPLES, -(-span // BLOCK_WEEKS)))
    drawn = (starts[..., None] + np.arange(BLOCK_WEEKS)).reshape(RESAMPLES, -1)[:, :span]
    times = np.zeros((RESAMPLES, span))
    np.add.at(times, (np.arange(RESAMPLES)[:, None], drawn % span), 1)
    return times


def _resampled_levels(
    wis: np.ndarray, weeks: np.ndarray, span: int, generator: np.random.Generator
) -> np.ndarray:
    """Log total WIS, averaged over locations, as [resample, model]."""
    # einsum adds in one order, however many threads BLAS has.
    totals = np.einsum("ro,lmo->rlm", times_drawn(span, generator)[:, weeks], wis)
    scored = (totals > 0).all(axis=2)
    weights = scored * generator.multinomial(len(wis), np.full(len(wis), 1 / len(wis)), RESAMPLES)
    logs = np.log(np.where(scored[..., None], totals, 1.0))
    kept = weights.any(axis=1)
    return np.einsum("rl,rlm->rm", weights, logs)[kept] / weights.sum(axis=1)[kept, None]


def share_first(levels: np.ndarray) -> np.ndarray:
    leads = levels == levels.min(axis=1, keepdims=True)
    return (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0)
