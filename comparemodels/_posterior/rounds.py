"""Long runs in rounds of a few seconds, so that they share cores, show progress and can resume."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Protocol

from .._common.files import PathLike
from .._execution import (
    Failure,
    Task,
    keeping_a_spare,
    notify,
    run_tasks,
    spare_worker,
    worker_count,
)
from .._execution.checkpoints import Checkpoints

SECONDS_A_ROUND = 10.0
_MOST_LISTED = 4


class Run(Protocol):
    """Its steps follow from its state alone, so where a round ends changes no number."""

    result: Any  # None until it is finished

    def step(self) -> None: ...

    @property
    def status(self) -> str: ...


def run_in_rounds(
    tasks: Sequence[Task], workers: int | None, scheduler: Any, out: PathLike | None
) -> list[Any]:
    """Each task makes a `Run`. Returns their results, or a `Failure`, in order."""
    checkpoints = None if out is None else Checkpoints(out, tasks)
    runs: dict[int, Any] = dict(checkpoints.load()) if checkpoints else {}
    if runs:
        notify(f"Sampling: resuming {len(runs):,} of {len(tasks):,} runs where they stopped.")
    waiting = [n for n in range(len(tasks)) if n not in runs or runs[n].result is None]
    cores, saved = worker_count(workers), bool(runs)
    with ExitStack() as stack:
        if scheduler is None and len(waiting) > 1 and spare_worker() is None:
            stack.enter_context(keeping_a_spare(workers, [__package__], []))
        while waiting:
            # As many as keep every core busy. The others have their turn next.
            count = (
                min(len(waiting) // cores or 1, 2) * cores if scheduler is None else len(waiting)
            )
            now, waiting = waiting[:count], waiting[count:]
            turns = [
                Task(_turn, (runs.get(n, tasks[n]), SECONDS_A_ROUND), tasks[n].name) for n in now
            ]
            try:
                outcomes = run_tasks(turns, workers=workers, scheduler=scheduler, label="Sampling")
            except BaseException as stop:
                if saved:
                    stop.add_note(f"The chains are saved in {out}. Run the same command to resume.")
                raise
            runs |= dict(zip(now, outcomes, strict=True))
            live = [n for n in now if not isinstance(runs[n], Failure)]
            for n in live if checkpoints else ():
                checkpoints.save(n, runs[n])  # type: ignore[union-attr]
                saved = True
            going = [n for n in live if runs[n].result is None]
            # With many runs, those begun are finished first, so that few are in memory.
            waiting = waiting + going if len(waiting) < 2 * cores else going + waiting
            if waiting:
                shown = [f"{tasks[n].name}: {runs[n].status}" for n in going[:_MOST_LISTED]]
                done = f"{len(tasks) - len(waiting):,} of {len(tasks):,} done"
                notify(f"Sampling: {'; '.join([done, *shown])}")
    outcomes = [runs[n] for n in range(len(tasks))]
    return [each if isinstance(each, Failure) else each.result for each in outcomes]


def _turn(run: Run | Task, seconds: float) -> Run:
    until = time.monotonic() + seconds
    going: Run = run.function(*run.arguments) if isinstance(run, Task) else run
    while going.result is None:
        going.step()
        if time.monotonic() > until:
            break
    return going
