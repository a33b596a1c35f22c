import errno
import json
import threading
from pathlib import Path

import pytest

from comparemodels import InputError
from comparemodels._results import check_out, folder, staged

FIRST = {"results.nc": "one", "scores.csv": "one", "paper/figures/a.png": "one"}
SECOND = {"results.nc": "two", "scores.csv": "two", "other.csv": "two"}


def write(out, files, command="compare", reads=()):
    with staged(out, command, reads) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_text(text)


def visible(out):
    files = {path.relative_to(out).as_posix(): path for path in out.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if not name.startswith(".")}


def under(prefix, files):
    return {f"{prefix}/{name}": text for name, text in files.items()}


def test_the_same_command_replaces_its_files_and_leaves_none_stale(tmp_path):
    write(tmp_path, FIRST)
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, SECOND)
    assert visible(tmp_path) == SECOND | {"notes.txt": "mine"}
    assert not (tmp_path / "paper").exists()


def test_another_commands_result_is_set_aside_whole_every_time(tmp_path, capsys):
    for _ in range(2):
        write(tmp_path, FIRST)
        write(tmp_path, SECOND, "scenarios")
    assert visible(tmp_path) == (
        SECOND
        | under("earlier/compare-1", FIRST)
        | under("earlier/compare-2", FIRST)
        | under("earlier/scenarios-1", SECOND)
    )
    assert str(tmp_path / "earlier" / "compare-1") in capsys.readouterr().err


def test_edited_files_and_the_users_own_are_never_lost(tmp_path):
    write(tmp_path, FIRST)
    mine = {"scores.csv": "edited", "other.csv": "mine", "paper/figures/a.png": "edited"}
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    write(tmp_path, SECOND)
    assert visible(tmp_path) == SECOND | under("earlier/compare-1", mine)


def test_an_input_folder_stays_until_its_own_command_replaces_it(tmp_path):
    write(tmp_path, {"results.nc": "one", "model-output/a.csv": "one"}, "backtest")
    for _ in range(2):
        write(tmp_path, SECOND, "score", reads=[tmp_path / "model-output"])
        assert (tmp_path / "model-output/a.csv").read_text() == "one"
    write(tmp_path, {"results.nc": "three", "model-output/b.csv": "three"}, "backtest")
    assert visible(tmp_path / "model-output") == {"b.csv": "three"}


def test_an_input_whose_name_is_needed_is_set_aside(tmp_path):
    write(tmp_path, FIRST)
    write(tmp_path, SECOND, reads=[tmp_path / "results.nc"])
    assert visible(tmp_path) == SECOND | {"earlier/compare-1/results.nc": "one"}


def test_a_report_drawn_again_keeps_the_rest_of_its_run(tmp_path):
    write(tmp_path, FIRST)
    write(tmp_path, {"results.nc": "one", "report.html": "new"}, reads=[tmp_path / "results.nc"])
    assert visible(tmp_path) == FIRST | {"report.html": "new"}


def test_a_full_disk_gets_one_message_and_leaves_the_earlier_result(tmp_path):
    write(tmp_path, FIRST)
    with pytest.raises(InputError, match="No space left"), staged(tmp_path, "compare") as staging:
        (staging / "results.nc").write_text("half")
        raise OSError(errno.ENOSPC, "anything")
    assert visible(tmp_path) == FIRST
    assert not staging.exists()


def test_a_file_where_a_folder_is_needed_is_set_aside(tmp_path):
    write(tmp_path, SECOND)
    (tmp_path / "paper").write_text("mine")
    write(tmp_path, FIRST)
    assert visible(tmp_path) == FIRST | {"earlier/compare-1/paper": "mine"}


@pytest.mark.parametrize("name", [".comparemodels", "earlier", "paper", "paper/tables"])
def test_a_file_in_the_way_of_our_folders_is_refused_before_the_work(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_out(tmp_path)


def test_a_full_disk_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "LEAST_FREE_BYTES", 1e30)
    with pytest.raises(InputError, match="No space left"):
        check_out(tmp_path)


@pytest.mark.parametrize("renames", range(8))
@pytest.mark.parametrize("killed", [False, True])
def test_a_stop_between_any_two_renames_mixes_no_runs(tmp_path, monkeypatch, renames, killed):
    write(tmp_path, FIRST)
    countdown, rename = iter(range(renames, -99, -1)), Path.rename

    def stopping(source, target):
        if next(countdown) == 0:
            if killed:
                patch.setattr(folder, "_tidy", lambda _: None)
            raise KeyboardInterrupt
        return rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", stopping)
        write(tmp_path, SECOND)
    if killed:
        left = visible(tmp_path)
        assert len(set(left.values())) <= 1
        assert "results.nc" not in left or left == FIRST
        check_out(tmp_path)
    assert visible(tmp_path) == FIRST
    write(tmp_path, SECOND)
    assert visible(tmp_path) == SECOND


def test_runs_into_one_folder_at_once_leave_one_of_them_whole(tmp_path):
    runs = [{"results.nc": n, **{f"{i}-{n}.csv": n for i in range(20)}} for n in "abcd"]
    threads = [threading.Thread(target=write, args=(tmp_path, files)) for files in runs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert visible(tmp_path) in runs


def test_a_manifest_cannot_reach_outside_the_folder(tmp_path):
    out = tmp_path / "out"
    write(out, FIRST)
    (tmp_path / "thesis.txt").write_text("one")
    entry = json.loads((out / folder.MANIFEST).read_text())["results.nc"]
    names = ["../thesis.txt", str(tmp_path / "thesis.txt"), "..", ".", ""]
    (out / folder.MANIFEST).write_text(json.dumps(dict.fromkeys(names, entry)))
    write(out, SECOND)
    assert (tmp_path / "thesis.txt").read_text() == "one"


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(tmp_path):
    (tmp_path / "taken").touch()
    for out in ("taken", "taken/run"):
        with pytest.raises(InputError, match="is a file, not a folder"):
            check_out(tmp_path / out)
    for out in ("x" * 5000, "new/" + "x" * 300):
        with pytest.raises(InputError, match="too long"):
            check_out(tmp_path / out)
    check_out(tmp_path / "new" / "run")
    assert list(tmp_path.iterdir()) == [tmp_path / "taken"]
