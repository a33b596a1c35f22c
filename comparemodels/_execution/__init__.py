"""Run independent tasks here, in other processes or on Dask, with the same numbers each way."""

from .checkpoints import PRIVATE_FOLDER, discard_checkpoints
from .progress import notify
from .resources import check_memory, one_thread, worker_count
from .run import run_tasks, stream_tasks
from .task import Failure, Task, task_seed
from .workers import keeping_a_spare, spare_worker

__all__ = [
    "PRIVATE_FOLDER",
    "Failure",
    "Task",
    "check_memory",
    "discard_checkpoints",
    "keeping_a_spare",
    "notify",
    "one_thread",
    "run_tasks",
    "spare_worker",
    "stream_tasks",
    "task_seed",
    "worker_count",
]
