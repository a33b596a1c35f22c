"""Run independent tasks here, in other processes or on Dask, with the same numbers each way."""

from .pieces import PRIVATE_FOLDER, discard_pieces
from .progress import notify
from .resources import check_memory, one_thread, worker_count
from .run import run_tasks, stream_tasks
from .task import Failure, Task, task_seed

__all__ = [
    "PRIVATE_FOLDER",
    "Failure",
    "Task",
    "check_memory",
    "discard_pieces",
    "notify",
    "one_thread",
    "run_tasks",
    "stream_tasks",
    "task_seed",
    "worker_count",
]
