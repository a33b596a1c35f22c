"""Run tasks, keeping each result as it ends and doing none twice."""

from collections.abc import Sequence
from typing import Any

from .._common.files import PathLike
from .checkpoints import Checkpoints
from .cluster import run_on_cluster
from .processes import run_locally
from .progress import notify, progress
from .resources import worker_count
from .task import Bug, Failure, Finish, InternalError, Task
from .threads import run_in_threads


def run_tasks(tasks: Sequence[Task], **how: Any) -> list[Any]:
    """The result of each task, or its `Failure`, in order. The options are `stream_tasks`'s."""
    outcomes: list[Any] = [None] * len(tasks)
    stream_tasks(tasks, outcomes.__setitem__, **how)
    return outcomes


def stream_tasks(
    tasks: Sequence[Task],
    receive: Finish,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    label: str = "Fitting",
    threads: bool = False,
) -> None:
    """Hand each outcome to `receive` as it comes, and keep none.

    `scheduler` is the address of a Dask scheduler, or a client. With `out`, results are saved as
    they end, and found again by a later call. Failures are not: their cause may have passed.
    """
    cores = worker_count(workers)
    checkpoints = None if out is None else Checkpoints(out, tasks)
    saved = set()
    for position, outcome in checkpoints.load() if checkpoints else ():
        receive(position, outcome)
        saved.add(position)
    if saved:
        notify(f"{label}: resuming, with {len(saved):,} of {len(tasks):,} tasks already done.")
    left = {position: task for position, task in enumerate(tasks) if position not in saved}
    try:
        with progress(label, len(left)) as advance:

            def finish(position: int, outcome: Any) -> None:
                if isinstance(outcome, Bug):
                    raise InternalError(
                        f"A bug in comparemodels stopped the task '{tasks[position].name}'. It is "
                        f"not a fault in your input; please report it.\n\n{outcome.trace}"
                    )
                if checkpoints and not isinstance(outcome, Failure):
                    checkpoints.save(position, outcome)
                    saved.add(position)
                receive(position, outcome)
                advance()

            if scheduler is None:
                (run_in_threads if threads else run_locally)(left, cores, finish)
            else:
                run_on_cluster(left, scheduler, finish)
    except BaseException as stop:
        if saved:
            stop.add_note(
                f"{len(saved):,} of {len(tasks):,} tasks are saved in {out}. "
                "Run the same command again to resume."
            )
        raise
