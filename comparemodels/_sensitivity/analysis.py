"""Carry out a design: sample, run and analyse each model by each method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.files import PathLike
from .._execution import check_memory, one_thread, task_seed
from .design import Design
from .experiment import Experiment
from .indices import convergence_of, indices_of
from .methods import Method
from .runs import Runs, epidemic_rule, run_sample

BYTES_A_ROW = 600  # of the table of indices, through its copies on the way to a file
WORKING_BYTES = 150e6  # chunks, blocks of a series, and the report


@dataclass(frozen=True)
class Analysis:
    """One method on one model. Rows of `indices` that belong to a series have a `day`."""

    experiment: Experiment
    method: Method
    samples: np.ndarray
    runs: Runs
    epidemic_rule: str
    indices: pd.DataFrame
    convergence: pd.DataFrame


def analyse(
    design: Design,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
) -> list[Analysis]:
    """An analysis for each model and method, in that order."""
    work = [(each, method) for each in design.experiments for method in design.methods_for(each)]
    total = sum(method.runs for _, method in work)
    needed = _bytes_needed(design, [method for _, method in work])
    kept = " (--every keeps fewer days of a series)" if design.series else ""
    check_memory(needed, f"{total:,} runs with their outputs{kept}")
    analyses = []
    for experiment, method in work:
        # NumPy's older generators, which some releases of SALib use, take a seed of 32 bits.
        samples = method.sample(task_seed(design.seed, method.name) % 2**32)
        runs = run_sample(
            design, experiment, method, samples, workers=workers, scheduler=scheduler, out=out
        )
        with one_thread():
            tables = _tables(design, method, samples, runs)
        rule = epidemic_rule(design, experiment.model)
        analyses.append(Analysis(experiment, method, samples, runs, rule, *tables))
    return analyses


def _tables(
    design: Design, method: Method, samples: np.ndarray, runs: Runs
) -> tuple[pd.DataFrame, pd.DataFrame]:
    labels = np.array([output.label for output in design.scalars])
    parts, convergence = [], pd.DataFrame()
    if labels.size:
        table = indices_of(method, samples, runs.scalars)
        parts.append(table.assign(output=labels[table["column"]], day=np.nan))
        if not method.local:
            table = convergence_of(method, samples, runs.scalars)
            convergence = table.assign(output=labels[table["column"]])
    for position, output in enumerate(design.series):
        table = indices_of(method, samples, runs.series[:, position], pairs=False)
        parts.append(table.assign(output=output.label, day=design.series_days[table["column"]]))
    return pd.concat(parts, ignore_index=True).drop(columns="column"), convergence


def _bytes_needed(design: Design, methods: list[Method]) -> float:
    columns = len(design.scalars) + len(design.series) * len(design.series_days)
    # The result gives every model a column for every name, and as many runs as the longest.
    names = {name for each in methods for name in (*each.factors.names, *each.factors.groups)}
    longest = {each.name: 0 for each in methods}
    kept = working = rows = 0
    for method in methods:
        width = len(method.factors.names)
        longest[method.name] = max(longest[method.name], method.runs)
        kept += method.runs * (8 * width + 11 * columns + 5)
        working = max(working, 8 * method.runs * (width * (method.sample_copies - 1) + 10))
        rows += 3 * width * columns + method.second_order * width**2 * len(design.scalars) // 2
    if len(design.experiments) > 1 or len(names) > len(methods[0].factors.names):
        kept += 8 * len(design.experiments) * sum(longest.values()) * (2 * len(names) + columns)
    return kept + working + BYTES_A_ROW * rows + WORKING_BYTES
