"""The results folder, which always holds the files of one run.

A run writes into a hidden staging folder, under a lock, and its files then take the place of the
last run's. A manifest says which files are ours. One is deleted only if it is unchanged, and the
same command, on the same data and models, now writes its successor.
Anything else in the way moves to `earlier/`.
"""

import errno
import hashlib
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from .._common.csvfile import file_name
from .._common.errors import InputError
from .._common.files import PathLike
from .._execution import PRIVATE_FOLDER, notify
from .netcdf import RESULT_FILE
from .swap import JOURNAL, is_inside, move_all, undo_unfinished

EARLIER = "earlier"
MANIFEST = f"{PRIVATE_FOLDER}/manifest.json"
LOCK = f"{PRIVATE_FOLDER}/lock"
NEW, OLD = f"{PRIVATE_FOLDER}/new", f"{PRIVATE_FOLDER}/old"
# Every run may need these. A file in the way of any other folder is set aside.
FOLDERS = (PRIVATE_FOLDER, EARLIER, "paper", "paper/figures", "paper/tables", "paper/equations")
LEAST_FREE_BYTES = 2_000_000  # the smallest report and its figures

# By file: the run that wrote it, as its command and then its subject; and its hash.
Manifest = dict[str, tuple[str, str]]


def check_out(out: PathLike | None) -> None:
    """Refuse, before the work, a folder that could not take its results. Nothing is created.

    If a run was killed while its files were taking their places, the earlier ones are put back.
    """
    if out is None:
        return
    folder = Path(out).expanduser()
    try:
        nearest = next(path for path in (folder, *folder.parents) if _is_there(path))
        _try_writing(folder, nearest, folder.relative_to(nearest) / NEW)
        if shutil.disk_usage(nearest).free < LEAST_FREE_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        ours = {
            parent.as_posix() for name in _read_manifest(folder) for parent in Path(name).parents
        }
        for name in sorted({*FOLDERS, *ours}):
            if _is_there(folder / name):
                _try_writing(folder, folder / name, Path())
        if _is_there(folder / LOCK):
            (folder / LOCK).open("a").close()
        if (folder / JOURNAL).exists():
            with FileLock(folder / LOCK):
                _tidy(folder)
    except OSError as failure:
        raise InputError(f"--out {folder}: cannot write there: {failure.strerror}.") from None


def _try_writing(folder: Path, existing: Path, below: Path) -> None:
    if not existing.is_dir():
        raise InputError(f"--out {folder}: {existing} is a file, not a folder.")
    with tempfile.TemporaryDirectory(prefix=".", dir=existing) as trial:
        Path(trial, *(part for part in below.parts if part != "..")).mkdir(
            parents=True, exist_ok=True
        )


def folder_for(out: PathLike, command: str, reads: Iterable[Path]) -> Path:
    """`out`; but a run never takes the place of a result that it reads, so then a folder in it."""
    folder = Path(out).expanduser()
    if (folder / RESULT_FILE).resolve() not in [path.expanduser().resolve() for path in reads]:
        return folder
    notify(f"{folder} holds the result that this run reads, so it writes to {folder / command}.")
    return folder / command


def _is_there(path: Path) -> bool:
    """Unlike `exists`, this lets through the error for a name that the disk cannot hold."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


@contextmanager
def staged(out: PathLike, run: str, reads: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A folder to write into, whose files go to `out` together if the block succeeds.

    `run` is the command, then a space and anything that tells its data and models from others.
    `reads` are files and folders that the run took as input. They are never deleted, and move
    only if a new file needs their name.
    """
    folder = Path(out).expanduser()
    try:
        (folder / PRIVATE_FOLDER).mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK):
            _tidy(folder)
            try:
                (folder / NEW).mkdir()
                yield folder / NEW
                _publish(folder, run, [Path(path).expanduser().resolve() for path in reads])
            finally:
                _tidy(folder)
    except OSError as failure:
        cause = os.strerror(failure.errno) if failure.errno else str(failure)
        if failure.filename and PRIVATE_FOLDER not in Path(failure.filename).parts[:-1]:
            cause += f" ({failure.filename})"
        raise InputError(
            f"{folder}: the results cannot be written: {cause}. Earlier results there are whole."
        ) from failure


def _tidy(folder: Path) -> None:
    undo_unfinished(folder)
    for scratch in (NEW, OLD):
        shutil.rmtree(folder / scratch, ignore_errors=True)


def _publish(folder: Path, run: str, reads: list[Path]) -> None:
    files = sorted(path for path in (folder / NEW).rglob("*") if path.is_file())
    new = {path.relative_to(folder / NEW).as_posix(): (run, _hash(path)) for path in files}
    old = _read_manifest(folder)
    # Drawing a report again leaves the run what it was, so the rest of its files still hold.
    same_run = RESULT_FILE in new and new[RESULT_FILE][1] == _hash(folder / RESULT_FILE)
    earlier = _free_name(folder, old.get(RESULT_FILE, ("files", ""))[0].partition(" ")[0])

    staying: Manifest = {}
    leaving: dict[str, str] = {}
    for name in old | new:
        path = folder / name
        if not os.path.lexists(path):
            continue
        is_input = any(path.resolve().is_relative_to(source) for source in reads)
        if name not in new and (is_input or same_run):
            staying[name] = old[name]
            continue
        entry = run, _hash(path)
        superseded = entry == new.get(name) or (entry == old.get(name) and not is_input)
        leaving[name] = f"{OLD if superseded else earlier}/{name}"

    for name in {parent.as_posix() for each in new for parent in Path(each).parents[:-1]}:
        if os.path.lexists(folder / name) and not (folder / name).is_dir():
            leaving[name] = f"{earlier}/{name}"

    (folder / NEW / "manifest").write_text(json.dumps(staying | new, indent=1))
    # All the old files leave before a new one comes, and results.nc is there only with the rest.
    moves = sorted(leaving.items(), key=lambda move: move[0] != RESULT_FILE)
    if (folder / MANIFEST).exists():
        moves.append((MANIFEST, f"{OLD}/manifest"))
    moves.append((f"{NEW}/manifest", MANIFEST))
    moves += [(f"{NEW}/{name}", name) for name in sorted(new, key=lambda n: n == RESULT_FILE)]
    move_all(folder, moves)

    for parent in sorted({p for name in leaving for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # not empty
            (folder / parent).rmdir()
    if leaving.get(RESULT_FILE, "").startswith(OLD) and not same_run:
        notify(f"This result replaces the one in {folder}, which was of the same data and models.")
    if (folder / earlier).exists():
        notify(f"Files that were in {folder} before this run are now in {folder / earlier}.")


def _read_manifest(folder: Path) -> Manifest:
    try:
        entries = json.loads((folder / MANIFEST).read_bytes()).items()
        return {
            name: (str(by), hashed) for name, (by, hashed) in entries if is_inside(folder, name)
        }
    except (OSError, ValueError, TypeError, AttributeError):
        return {}  # with no record, no file is taken to be ours


def _free_name(folder: Path, command: str) -> str:
    names = (f"{EARLIER}/{file_name(command)}-{number}" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def _hash(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
