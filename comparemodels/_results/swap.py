"""Many renames within a folder, as one step: all happen, or all are undone.

The list is written down first, so that the next run can undo the half that a killed one did.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from .._common.files import replacing
from .._execution import PRIVATE_FOLDER

JOURNAL = f"{PRIVATE_FOLDER}/moves.json"


def move_all(folder: Path, moves: Sequence[tuple[str, str]]) -> None:
    """Do the moves in order. If this fails, call `undo_unfinished`."""
    with replacing(folder / JOURNAL) as temporary:
        temporary.write_text(json.dumps(moves))
    for source, target in moves:
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        (folder / source).rename(folder / target)
    (folder / JOURNAL).unlink()


def undo_unfinished(folder: Path) -> None:
    try:
        moves = json.loads((folder / JOURNAL).read_bytes())
    except (FileNotFoundError, ValueError):
        return
    for source, target in reversed(moves):
        done = os.path.lexists(folder / target) and not os.path.lexists(folder / source)
        if done and is_inside(folder, source) and is_inside(folder, target):
            (folder / source).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).rename(folder / source)
    (folder / JOURNAL).unlink()


def is_inside(folder: Path, name: str) -> bool:
    """Names are read from files that others may have written, and must not lead elsewhere."""
    path = folder / name
    return path.name != ".." and path.parent.resolve().is_relative_to(folder.resolve())
