import math
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from comparemodels import InputError
from comparemodels._execution import Failure, Task, check_memory, run_tasks, task_seed, worker_count

pytestmark = pytest.mark.usefixtures("two_cores")

# It has no __main__ guard, as users' scripts seldom do.
SCRIPT = """
import signal

# A shell starts a background job, such as a test run, with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)

import multiprocessing, sys
import numpy as np
import execution_jobs as jobs
from comparemodels._execution import Task, resources, run_tasks

multiprocessing.set_start_method("spawn")
resources._cores = lambda: 2
print("started")
tasks = [Task(jobs.logged, (".", number, 4)) for number in range(8)]
try:
    np.save("result.npy", run_tasks(tasks, workers=2, out="out"))
except KeyboardInterrupt as stop:
    sys.exit(stop.__notes__[0])
"""


def test_two_workers_give_the_numbers_of_one_in_order(jobs, tmp_path):
    alone = run_tasks([Task(jobs.algebra, (n,)) for n in range(20)], workers=1)
    shared = run_tasks([Task(jobs.meet, (tmp_path, jobs.algebra, n)) for n in range(20)], workers=2)
    np.testing.assert_array_equal(shared, alone)
    assert len({result[0] for result in alone}) == 20


def test_every_task_keeps_to_one_thread_and_the_caller_gets_its_own_back(jobs, tmp_path):
    run_tasks([Task(abs, (1,))])
    with threadpool_limits(2):
        before = threadpool_info()
        seen = run_tasks([Task(jobs.meet, (tmp_path, jobs.threads))] * 2, workers=2)
        assert threadpool_info() == before
    assert seen[0][0] != seen[1][0]
    assert [each[1:] for each in seen] == [({1}, 1)] * 2


def test_a_failing_task_stops_no_other(jobs):
    singular = Task(np.linalg.inv, (np.zeros((2, 2)),))
    tasks = [Task(math.sqrt, (4,)), Task(jobs.refuse, ()), singular, Task(abs, (-3,))]
    root, refused, broken, last = run_tasks(tasks, workers=1)
    assert (root, refused, last) == (2, Failure("No data in this window."), 3)
    assert "Singular matrix" in broken.reason


@pytest.mark.parametrize("how", [{"workers": 1}, {"workers": 2}, {"workers": 2, "threads": True}])
def test_a_bug_is_our_error_with_its_traceback_and_no_failed_fit(jobs, tmp_path, how):
    tasks = [Task(jobs.slip, (None,), "sird, Kenya")]
    if how == {"workers": 2}:  # only the other process meets it
        tasks = [Task(jobs.meet, (tmp_path, jobs.slip, os.getpid()), "sird, Kenya")] * 2
    with pytest.raises(RuntimeError, match=r"(?s)bug in comparemodels.*Kenya.*in slip.*KeyError"):
        run_tasks(tasks, **how)


def test_the_task_of_a_killed_process_is_done_again(jobs, tmp_path):
    marker, room = tmp_path / "died", tmp_path / "room"
    room.mkdir()
    tasks = [Task(jobs.meet, (room, jobs.die_once, marker, os.getpid(), n)) for n in range(12)]
    assert run_tasks(tasks, workers=2) == list(range(12))
    assert marker.exists()


def test_a_task_that_kills_every_process_is_a_failure(jobs, tmp_path):
    tasks = [Task(jobs.meet, (tmp_path, jobs.die_always, os.getpid(), 7))] * 2
    outcomes = run_tasks(tasks, workers=2)
    outcomes.remove(7)
    assert "died" in outcomes[0].reason


def test_the_caller_works_alone_where_no_process_can_start(monkeypatch):
    def forbidden(*_, **__):
        raise PermissionError

    monkeypatch.setattr("loky.ProcessPoolExecutor", forbidden)
    assert run_tasks([Task(abs, (-n,)) for n in range(2000)], workers=2) == list(range(2000))


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_script_leaves_no_process_and_resumes_with_what_is_left(jobs, tmp_path, stop):
    (tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "study.py"]
    run = subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        jobs.wait_for(lambda: len(jobs.calls(tmp_path)) == 6)
        jobs.wait_for(lambda: len(list(tmp_path.glob("out/.comparemodels/checkpoints/[!.]*"))) == 4)
        children = psutil.Process(run.pid).children(recursive=True)
        # A terminal sends Ctrl-C to the whole group; a kill reaches the one process.
        (os.killpg if stop == "SIGINT" else os.kill)(run.pid, getattr(signal, stop))
        _, errors = run.communicate(timeout=60)
    finally:
        run.kill()
    jobs.wait_for(lambda: not any(map(_is_alive, children)))
    assert "Traceback" not in errors
    if stop == "SIGINT":
        assert errors == "4 of 8 tasks are saved in out. Run the same command again to resume.\n"

    (tmp_path / "go").touch()
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert again.stdout == "started\n"
    assert jobs.calls(tmp_path) == [0, 1, 2, 3, 4, 4, 5, 5, 6, 7]
    expected = run_tasks([Task(jobs.algebra, (n,)) for n in range(8)], workers=1)
    np.testing.assert_array_equal(np.load(tmp_path / "result.npy"), expected)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_never_outnumber_the_cores():
    assert [worker_count(asked) for asked in (None, 1, 500)] == [2, 1, 2]


@pytest.mark.parametrize("workers", [0, -1, 1.5, "two"])
def test_an_impossible_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="number of workers"):
        run_tasks([], workers=workers)


def test_work_that_cannot_fit_in_memory_is_refused_with_its_size():
    check_memory(1000, "a small batch")
    with pytest.raises(InputError, match=r"A large batch would need 8,000,000\.0 GB"):
        check_memory(8e15, "a large batch")


def test_seeds_differ_by_seed_and_by_name():
    names = [(0, "a", "b"), (0, "ab"), (0, "b", "a"), (1, "a", "b"), (0,)]
    assert len({task_seed(*each) for each in names}) == len(names)
    with pytest.raises(InputError, match="seed must be at least 0"):
        task_seed(-1)
