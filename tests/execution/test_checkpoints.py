import datetime as dt
import errno
import os
import pickle
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._execution import Task, checkpoints, discard_checkpoints, run_tasks
from comparemodels._execution.fingerprint import Fingerprints


@pytest.fixture
def run(jobs, tmp_path):
    """Run some numbered tasks, and give the numbers of all the calls so far."""

    def run_numbers(*numbers):
        tasks = [Task(jobs.logged, (tmp_path, number)) for number in numbers]
        results = run_tasks(tasks, workers=1, out=tmp_path / "out")
        np.testing.assert_allclose(results, [jobs.algebra(n) for n in numbers], rtol=1e-4)
        return jobs.calls(tmp_path)

    return run_numbers


def saved(tmp_path):
    return sorted(tmp_path.glob("out/.comparemodels/checkpoints/*"))


def fingerprint(value):
    return Fingerprints().of(value)


def test_only_new_tasks_are_run_whatever_their_order(run):
    run(1, 2)
    assert run(3, 2, 1) == [1, 2, 3]


@pytest.mark.parametrize("what", ["code_fingerprint", "library_versions"])
def test_a_piece_from_other_code_is_not_reused(run, monkeypatch, what):
    run(1)
    monkeypatch.setattr(checkpoints, what, lambda: "changed")
    assert run(1) == [1, 1]


def test_a_piece_that_is_cut_short_or_misplaced_is_done_again(run, tmp_path):
    run(1, 2)
    first, second = saved(tmp_path)
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:-9])
    assert run(1, 2) == [1, 1, 2, 2]


def test_a_piece_saved_by_someone_else_is_never_unpickled(run, tmp_path, monkeypatch):
    monkeypatch.setenv("COMPAREMODELS_CACHE", str(tmp_path / "theirs"))
    run(1)
    monkeypatch.setenv("COMPAREMODELS_CACHE", str(tmp_path / "ours"))
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("unpickled"))
    assert run(1) == [1, 1]


def test_a_failure_is_not_saved(jobs, tmp_path):
    run_tasks([Task(jobs.refuse, ())], out=tmp_path / "out")
    assert saved(tmp_path) == []


def test_a_finished_run_discards_its_own_checkpoints_and_very_old_ones(run, tmp_path):
    run(1)
    recent, ancient = (saved(tmp_path)[0].with_name(name) for name in ("recent", "ancient"))
    recent.touch()
    ancient.touch()
    os.utime(ancient, (0, 0))
    discard_checkpoints(tmp_path / "out")
    assert saved(tmp_path) == [recent]


def test_a_full_disk_stops_the_run_and_keeps_the_earlier_checkpoints(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run(1)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        with pytest.raises(OSError, match="1 of 3 tasks are saved"):
            run(1, 2, 3)
    assert run(1, 2, 3) == [1, 2, 2, 3]


@dataclass(frozen=True)
class Settings:
    values: object

    @cached_property
    def derived(self):
        return object()


def test_values_that_differ_in_any_way_have_different_fingerprints():
    long = np.zeros(5000)
    changed = long.copy()
    changed[2500] = 1e-300
    values = [
        *(None, 1, 1.0, True, "1", b"1", np.float32(1), [1], (1,), {1}, {1: 1}, Settings(1)),
        *(Settings(2), [[1], 2], [[1, 2]], ["a", "b"], ["ab"], {"a": 1, "b": 2}, {"b": 2, "a": 1}),
        *(long, changed, long.reshape(50, 100), long.astype(int), np.array(["a", None])),
        *(dt.date(2020, 1, 1), dt.date(2020, 1, 2), np.datetime64("2020-01-01"), abs, len),
        *(pd.DataFrame({"a": [1.0]}), pd.DataFrame({"a": [2.0]}), Path("a"), Path("b")),
        *(np.exp, np.log, np.random.SeedSequence(1), np.random.SeedSequence(2), range(3)),
    ]
    assert len(set(map(fingerprint, values))) == len(values)


def test_sharing_caching_and_memory_layout_change_no_fingerprint():
    grid = np.arange(6.0).reshape(2, 3)
    used = Settings(grid)
    assert used.derived
    assert fingerprint([used, used]) == fingerprint(
        [Settings(grid.copy()), Settings(np.asfortranarray(grid))]
    )


@given(
    st.recursive(
        st.none() | st.floats() | st.text() | st.dates() | st.frozensets(st.integers()),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=10,
    )
)
def test_a_copy_has_the_same_fingerprint(value):
    assert fingerprint(pickle.loads(pickle.dumps(value))) == fingerprint(value)
