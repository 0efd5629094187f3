"""Clocks, memory gauges and a description of the machine."""

import os
import platform
import re
import subprocess
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from statistics import median

import psutil


def seconds(*works: Callable[[], object], repeats: int, warm: bool = True) -> list[float]:
    """Each work's median time. The works take turns, so that a drift in speed hits them alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + warm):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [median(own[warm:]) for own in times]


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that the work has allocated at any one time."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def watch(command: list[str], folder: Path | None = None, every: float = 0.5) -> tuple[float, int]:
    """A command's wall time, and the peak memory of it and its workers, read `every` so often.

    On Linux this is the proportional set size, which counts a shared page once.
    """
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                usage = [p.memory_full_info() for p in (process, *process.children(recursive=True))]
                peak = max(peak, sum(getattr(u, "pss", u.rss) for u in usage))
            time.sleep(every)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = round(psutil.virtual_memory().total / 2**30)
    return (
        f"{os.cpu_count()} cores of an {model[1] if model else platform.processor()} with {memory} "
        f"GB, {platform.system()}, Python {platform.python_version()}, NumPy {version('numpy')} "
        f"and Clarabel {version('clarabel')}"
    )
