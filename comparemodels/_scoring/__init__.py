"""Scores of quantile forecasts: one for each forecast, then their means, then a ranking."""

from .aligning import as_forecasts
from .bootstrap import BLOCK_WEEKS, FEWEST_BLOCKS, RESAMPLES
from .hubverse import read_model_output
from .matching import matched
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
    "as_forecasts",
    "by_horizon",
    "by_wave",
    "contenders_among",
    "matched",
    "rank",
    "read_model_output",
    "score_forecasts",
    "summarise",
    "wave_numbers",
]
