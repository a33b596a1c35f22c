"""What-if runs of any model, on its published values or on a saved fit."""

from .choosing import choose_scenarios, cut_in_transmission, shipped_scenarios
from .describing import described
from .inputs import with_inputs
from .lasting import laid_over
from .measures import DAYS, percent_of
from .plan import BASELINE, Change, Plan, make_plan
from .quantities import COUNTS, source_of, unit_of
from .runs import run_change
from .study import Outcome, days_of_inputs, on_one_calendar, run_scenarios
from .uncertainty import NOISE_PERCENT, spread

__all__ = [
    "BASELINE",
    "COUNTS",
    "DAYS",
    "NOISE_PERCENT",
    "Change",
    "Outcome",
    "Plan",
    "choose_scenarios",
    "cut_in_transmission",
    "days_of_inputs",
    "described",
    "laid_over",
    "make_plan",
    "on_one_calendar",
    "percent_of",
    "run_change",
    "run_scenarios",
    "shipped_scenarios",
    "source_of",
    "spread",
    "unit_of",
    "with_inputs",
]
