"""Run tasks, keeping each result as it ends and doing none twice."""

from collections.abc import Sequence
from typing import Any

from .._common.files import PathLike
from .cluster import run_on_cluster
from .pieces import Pieces
from .processes import run_locally
from .progress import notify, progress
from .resources import worker_count
from .task import Failure, Task


def run_tasks(
    tasks: Sequence[Task],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    label: str = "Fitting",
) -> list[Any]:
    """The result of each task, or its `Failure`, in order.

    `scheduler` is the address of a Dask scheduler, or a client. With `out`, results are saved as
    they end, and found again by a later call. Failures are not: their cause may have passed.
    """
    cores = worker_count(workers)
    pieces = None if out is None else Pieces(out, tasks)
    outcomes = pieces.load() if pieces else {}
    if outcomes:
        notify(f"{label}: resuming, with {len(outcomes):,} of {len(tasks):,} pieces already done.")
    left = {position: task for position, task in enumerate(tasks) if position not in outcomes}

    try:
        with progress(label, len(left)) as advance:

            def finish(position: int, outcome: Any) -> None:
                if pieces and not isinstance(outcome, Failure):
                    pieces.save(position, outcome)
                outcomes[position] = outcome
                advance()

            if scheduler is None:
                run_locally(left, cores, finish)
            else:
                run_on_cluster(left, scheduler, finish)
    except BaseException as stop:
        saved = sum(not isinstance(outcome, Failure) for outcome in list(outcomes.values()))
        if pieces and saved:
            stop.add_note(
                f"{saved:,} of {len(tasks):,} pieces are saved in {out}. "
                "Run the same command again to resume."
            )
        raise
    return [outcomes[position] for position in range(len(tasks))]
