from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, option
from .kinds import Names, Repeated
from .shared import RunOptions, SchedulerOptions, inputs_option


class SensitivityOptions(SchedulerOptions, RunOptions):
    """Find which parameters drive a model: LHS-PRCC, Sobol, Morris and elasticities.

    An option that is given overrides the design's key.

    Example:
        comparemodels sensitivity reinfection --method prcc,sobol,morris --output R0 --out run
    """

    overrides_a_file = True

    design: Repeated = option(
        "MODEL_OR_DESIGN",
        "A shipped model or design, or your own file. Several are compared by role.",
        REQUIRED,
        python="Or a `Model`, or a dict with a design file's keys.",
        argument=True,
    )
    _: KW_ONLY
    method: Repeated = option(
        "A,B",
        "Any of prcc, sobol, morris and elasticity, which vary ranges. Or draws, with a fit: "
        "which unknown would narrow an output most if it were measured. Default: prcc.",
    )
    output: Repeated = option(
        "WHAT",
        "R0, or peak:, peak_day:, final:, series:, averted: or averted_percent: and then "
        "infections, a compartment, an output or a target. One set of runs serves them all.",
    )
    samples: int | dict[str, int] | None = option(
        "N",
        "With k parameters: N runs for PRCC; N (k + 3) for Sobol, with N rounded up to a power of "
        "two; N trajectories of k + 2 runs for Morris; at most N draws.",
        python="Or one number for each method.",
    )
    days: int | None = option("N", "Length of each run.")
    every: int | None = option("DAYS", "Step of a series. Default: 1 up to a year, then weeks.")
    second_order: bool | None = option("", "Add Sobol indices of pairs, for twice the runs.")
    by_role: bool | None = option(
        "",
        "Vary each role as one group in Sobol and Morris. Default: with several models.",
        flag="--by-role/--by-parameter",
    )
    # The saved design holds the ranges that these give.
    fit: Any = option("RESULTS", "Centre the ranges on this result of compare.", saved=False)
    location: str | None = option("NAME", "Whose fit, if there are several.", saved=False)
    spread: float | None = option(
        "SHARE", "Half width of centred ranges. Default: 0.2 of the value.", saved=False
    )
    cut: Any = option("SHARE", "The cut in transmission, 0.3 or 30%, that averted: is of.")
    date: Any = option(
        "YYYY-MM-DD", "The date or day of the cut. Default: before the highest peak."
    )
    only: Names = option("GROUPS", "Cut transmission only to these groups of a stratum.")
    inputs: Any = inputs_option("A fit has its own.")
