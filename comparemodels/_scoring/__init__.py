"""Scores of quantile forecasts: one for each forecast, then their means, then a ranking."""

from .bootstrap import BLOCK_WEEKS, FEWEST_BLOCKS, RESAMPLES
from .ranking import contenders_among, rank
from .scores import SCALES, score_forecasts
from .summaries import across_locations, by_horizon, by_wave, summarise
from .waves import wave_numbers

__all__ = [
    "BLOCK_WEEKS",
    "FEWEST_BLOCKS",
    "RESAMPLES",
    "SCALES",
    "across_locations",
    "by_horizon",
    "by_wave",
    "contenders_among",
    "rank",
    "score_forecasts",
    "summarise",
    "wave_numbers",
]
