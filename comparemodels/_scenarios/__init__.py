"""What-if runs of any model, on its published values or on a saved fit."""

from .choosing import choose_scenarios, shipped_scenarios
from .plan import BASELINE, Change, Plan, make_plan
from .runs import run_change
from .study import Outcome, run_scenarios
from .subject import COUNTS, Subject, aligned

__all__ = [
    "BASELINE",
    "COUNTS",
    "Change",
    "Outcome",
    "Plan",
    "Subject",
    "aligned",
    "choose_scenarios",
    "make_plan",
    "run_change",
    "run_scenarios",
    "shipped_scenarios",
]
