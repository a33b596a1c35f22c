"""Tasks for the tests. They wait on files, not clocks, so a busy machine changes no outcome."""

import os
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_info

from comparemodels import InputError
from comparemodels._execution import task_seed, worker_count


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)


def algebra(number):
    matrix = np.random.default_rng(task_seed(0, number)).normal(size=(200, 200))
    return np.linalg.solve(matrix @ matrix.T, matrix[0])


def meet(folder, function, *arguments):
    """Run `function` once two processes have arrived, so that both surely take part."""
    Path(folder, str(os.getpid())).touch()
    wait_for(lambda: len(list(Path(folder).iterdir())) >= 2)
    return function(*arguments)


def threads():
    return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}, worker_count(None)


def logged(folder, number, stall_from=None):
    """Leave a mark of each call. From `stall_from` on, wait until there is a file named `go`."""
    Path(folder, f"call-{number}-{uuid.uuid4().hex}").touch()
    if stall_from is not None and number >= stall_from:
        wait_for(Path(folder, "go").exists)
    return algebra(number)


def calls(folder):
    return sorted(int(path.name.split("-")[1]) for path in Path(folder).glob("call-*"))


def refuse():
    raise InputError("No data in this window.")


def slip(spared):
    return os.getpid() == spared or {}["key"]


def die_once(marker, spared, value):
    if os.getpid() != spared and not Path(marker).exists():
        Path(marker).touch()
        psutil.Process().kill()
    return value


def die_always(spared, value):
    if os.getpid() != spared:
        psutil.Process().kill()
    return value
