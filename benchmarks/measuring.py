"""Clocks, and the record of what was measured."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from comparemodels._execution import worker_count

PACKAGES = ("comparemodels", "numpy", "numba", "scipy", "lmfit", "SALib")
PEERS = ("numbalsoda", "diffrax", "jax", "jitcdde")


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest wall time of `repeats` calls, in seconds, and the last call's result."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = None  # so that two large results are never held at once
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


@contextmanager
def one_core() -> Iterator[None]:
    """Pin this thread, and those that it starts, where the system allows. JAX has no such flag."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@dataclass
class Record:
    """Prints each table as Markdown, and saves it in `out`."""

    out: Path
    shared: Path
    earlier: Path | None = None
    every: int = 1
    ratios: list[dict[str, Any]] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        installed = ", ".join(f"{name} {_version(name)}" for name in PACKAGES + PEERS)
        self.say(
            f"{_processor()}, {worker_count(None)} cores, {platform.system()}, "
            f"Python {platform.python_version()}. {installed}."
        )

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        self.text.append(text)
        (self.out / "results.md").write_text("\n\n".join(self.text) + "\n", encoding="utf-8")

    def table(self, title: str, rows: list[dict[str, Any]]) -> None:
        frame = pd.DataFrame(rows, dtype=object)
        lines = [list(frame), ["---"] * frame.shape[1], *frame.map(_cell).to_numpy().tolist()]
        self.say(f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines))

    def ratio(self, work: str, peer: str, ratio: float | str, target: float) -> None:
        """`ratio` is the peer's time over ours, or the reason why there is none."""
        verdict = (
            "not measured" if isinstance(ratio, str) else "met" if ratio >= target else "MISSED"
        )
        self.ratios.append(
            {"work": work, "faster than": peer, "by": ratio, "target": target, "verdict": verdict}
        )


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "missing"


def _processor() -> str:
    about = Path("/proc/cpuinfo")
    lines = about.read_text().splitlines() if about.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()
