"""The options of every command, each declared once.

An option's flag, argument, study key, saved setting and documentation all follow from its line
here. Nothing heavy may be imported, so that `--help` is quick.
"""

from .compare import CompareOptions
from .declaring import Option, Options
from .forecast import BacktestOptions, ForecastOptions
from .models import ModelsOptions, SimulateOptions
from .reading import DataOptions, ReadingOptions
from .reproduce import ReproduceOptions
from .results import ReportOptions, RerunOptions
from .scenarios import ScenariosOptions
from .score import ScoreOptions
from .sensitivity import SensitivityOptions
from .waves import WavesOptions

__all__ = ["COMMANDS", "Option", "Options", "ReadingOptions"]

# In the order of a user's work.
COMMANDS: dict[str, type[Options]] = {
    each.command(): each
    for each in (
        CompareOptions,
        SimulateOptions,
        ScenariosOptions,
        WavesOptions,
        SensitivityOptions,
        BacktestOptions,
        ForecastOptions,
        ScoreOptions,
        ReproduceOptions,
        DataOptions,
        ModelsOptions,
        ReportOptions,
        RerunOptions,
    )
}
