"""Finished tasks, saved under the results folder until the run that needs them has its result.

A checkpoint is a pickle, and loading a pickle can run code. So each is signed with a key that
stays in the user's own cache, and one that is damaged or came from someone else is never loaded.
"""

import hmac
import os
import pickle
import secrets
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._common.files import PathLike, cache_folder, replacing
from .fingerprint import Fingerprints, code_fingerprint, library_versions
from .task import Task

PRIVATE_FOLDER = ".comparemodels"
DAYS_KEPT = 30
KEY_BYTES = SIGNATURE_BYTES = 32

# By folder, this process's checkpoints. Another run into that folder may still need the others.
_claimed: defaultdict[Path, set[str]] = defaultdict(set)


class Checkpoints:
    """The saved results of these tasks, by position."""

    def __init__(self, out: PathLike, tasks: Sequence[Task]) -> None:
        self._folder = _folder_in(out)
        self._key = _signing_key()
        fingerprints = Fingerprints()
        code = code_fingerprint(), library_versions()
        self._names = [fingerprints.of((code, t.function, t.arguments)).hex() for t in tasks]
        _claimed[self._folder].update(self._names)

    def load(self) -> Iterator[tuple[int, Any]]:
        for position, name in enumerate(self._names):
            try:
                content = (self._folder / name).read_bytes()
            except OSError:
                continue
            signature, payload = content[:SIGNATURE_BYTES], content[SIGNATURE_BYTES:]
            if hmac.compare_digest(signature, self._sign(name, payload)):
                yield position, pickle.loads(payload)

    def save(self, position: int, result: Any) -> None:
        name, payload = self._names[position], pickle.dumps(result)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._folder / name) as temporary:
                temporary.write_bytes(self._sign(name, payload) + payload)
        except OSError as failure:
            failure.filename = str(self._folder.parents[1])
            raise

    def _sign(self, name: str, payload: bytes) -> bytes:
        return hmac.digest(self._key, name.encode() + payload, "sha256")


def discard_checkpoints(out: PathLike) -> None:
    """Remove the checkpoints of this run, and those of runs that were given up long ago."""
    folder = _folder_in(out)
    own = _claimed.pop(folder, set())
    too_old = time.time() - DAYS_KEPT * 86_400
    if folder.is_symlink():
        return
    for checkpoint in folder.glob("*"):
        with suppress(OSError):
            if checkpoint.name in own or checkpoint.stat().st_mtime < too_old:
                checkpoint.unlink()


def _folder_in(out: PathLike) -> Path:
    return Path(out).expanduser().resolve() / PRIVATE_FOLDER / "checkpoints"


def _signing_key() -> bytes:
    # On a cache that users share, each has a key of their own.
    user = os.getuid() if hasattr(os, "getuid") else 0
    path = cache_folder("resume") / f"key-{user}"
    with suppress(OSError):
        if path.stat().st_uid == user and len(key := path.read_bytes()) == KEY_BYTES:
            return key
    key = secrets.token_bytes(KEY_BYTES)
    with suppress(OSError), replacing(path) as temporary:
        temporary.touch(mode=0o600)
        temporary.write_bytes(key)
    return key
