"""Scores of quantile forecasts: one for each forecast, then their means, then a ranking."""

from .bootstrap import BLOCK_WEEKS, FEWEST_BLOCKS, RESAMPLES
from .collecting import Choices, Collected, collect
from .hub import Hub, find_hub
from .outcomes import as_published
from .ranking import LEAST_SHARE_MADE, contenders_among, rank
from .rounds import EVERY_MODEL
from .rules import USUAL_RULES, Rules
from .scores import SCALES, needs_pairs, score_forecasts
from .submitted import Account
from .summaries import across_locations, by_horizon, by_wave, summarise
from .truth import Data
from .waves import wave_numbers

__all__ = [
    "BLOCK_WEEKS",
    "EVERY_MODEL",
    "FEWEST_BLOCKS",
    "LEAST_SHARE_MADE",
    "RESAMPLES",
    "SCALES",
    "USUAL_RULES",
    "Account",
    "Choices",
    "Collected",
    "Data",
    "Hub",
    "Rules",
    "across_locations",
    "as_published",
    "by_horizon",
    "by_wave",
    "collect",
    "contenders_among",
    "find_hub",
    "needs_pairs",
    "rank",
    "score_forecasts",
    "summarise",
    "wave_numbers",
]
