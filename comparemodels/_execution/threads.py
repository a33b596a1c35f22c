"""Tasks in threads, for work that releases the GIL and whose inputs are too large to copy."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from .task import Finish, Task, attempt


def run_in_threads(tasks: Mapping[int, Task], cores: int, finish: Finish) -> None:
    pool = ThreadPoolExecutor(cores)
    try:
        list(pool.map(lambda position: finish(position, attempt(tasks[position])), tasks))
    finally:
        pool.shutdown(cancel_futures=True)
