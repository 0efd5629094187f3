"""A folder that a long run fills as it goes, and from which it resumes.

    manifest.json   format version, kind of run, settings, the data's fingerprint, versions
    parts/N.csv     finished tasks, while the run is under way
    NAME.csv        the whole result; once it is there, the parts are removed

Every file is written atomically. The manifest comes with the first result and is never replaced, so
a run that fails at once claims nothing, and of two that start together only one gets the folder.
"""

import hashlib
import json
import os
import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coco._core import (
    DRAFTS,
    InputError,
    PanelArrays,
    __version__,
    as_csv,
    some,
    write_file,
    write_first,
)
from coco._evaluation.parallel import Workers

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """Tasks whose tables are joined into one."""

    name: str  # of the result's file
    function: Callable[[Any, range], pd.DataFrame]
    shared: Any
    tasks: Sequence[range]
    rows_each: int  # of a task's table, for each of its items
    join: Callable[[list[pd.DataFrame]], pd.DataFrame]
    manifest: dict[str, Any]
    beside: dict[str, pd.DataFrame] = field(default_factory=dict)  # further files, by name


def run(
    job: Job, workers: Workers, folder: str | os.PathLike[str] | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The whole table and its manifest: in memory, or in a folder from which the job resumes."""
    if folder is None:
        parts = [part for _, part in workers.run(job.function, job.shared, job.tasks)]
        return job.join(parts), job.manifest
    folder = Path(folder)
    _owner(folder, job.manifest)
    _fill(folder, job, workers)
    manifest = _owner(folder, job.manifest)
    for name, table in job.beside.items():
        write_file(folder / name, as_csv(table))
    return read_csv(folder / job.name, manifest["data"]["rows"]), manifest


def run_whole(compute: Callable[[], pd.DataFrame], path: Path, manifest: dict[str, Any]) -> None:
    """Write a result that cannot be cut into tasks, unless its folder has it already."""
    _owner(path.parent, manifest)
    if not path.exists():
        table = compute()
        manifest["data"]["rows"] = len(table)
        _owner(path.parent, manifest, claim=True)
        write_file(path, as_csv(table))


def fingerprint(arrays: PanelArrays) -> str:
    digest = hashlib.sha256(repr((arrays.columns, list(map(str, arrays.assets)))).encode())
    parts = arrays.periods, arrays.offsets, arrays.codes, arrays.returns, arrays.covariates
    for part in *parts, arrays.weights, arrays.spans:
        if part is not None:
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()


def new_manifest(kind: str, settings: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("numpy", "scipy", "pandas")}
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "settings": settings,
        "data": data,
        "versions": {"coco": __version__, "python": platform.python_version()} | versions,
    }


def read_manifest(folder: Path, kind: str) -> dict[str, Any]:
    path = folder / _MANIFEST
    if not path.is_file():
        raise InputError(
            f"{folder} holds no {kind}: it has no {_MANIFEST}. Check the folder's name."
        )
    try:
        manifest = json.loads(path.read_text("utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {manifest['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}. Upgrade coco-companion."
            )
        found = manifest["kind"]
        _ = dict(manifest["settings"])
        _ = manifest["data"]["fingerprint"]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged or not ours. Restore it, or use a new folder."
        ) from error
    if found != kind:
        raise InputError(f"{folder} holds a {found}, not a {kind}. Use another folder.")
    return manifest


def _owner(folder: Path, manifest: dict[str, Any], claim: bool = False) -> dict[str, Any]:
    """The folder's manifest, if it holds this very run; or the run's own, if it is still free."""
    text = json.dumps(manifest, indent=2, default=lambda number: number.item()) + "\n"
    files = list(folder.glob("[!.]*"))  # file managers leave hidden ones
    if folder / _MANIFEST not in files:
        if files or folder.is_file():
            raise InputError(
                f"{folder} already holds other files, and is left as it is. Use a new folder."
            )
        if not claim:
            return manifest
        write_first(folder / _MANIFEST, text.encode())
    old, new = read_manifest(folder, manifest["kind"]), json.loads(text)
    changed = [k for k, value in new["settings"].items() if old["settings"].get(k) != value]
    # A setting that this run lacks counts too, unless it was off.
    changed += [k for k, value in old["settings"].items() if value and k not in new["settings"]]
    if changed or old["data"]["fingerprint"] != new["data"]["fingerprint"]:
        cause = f"other settings ({some(changed)})" if changed else "other data"
        if "model" in changed or "weighted" in changed:
            cause = "another model"
        raise InputError(f"{folder} was made with {cause}, and is left as it is. Use a new folder.")
    return old


def read_csv(path: Path, rows: int | None = None) -> pd.DataFrame:
    """A table of ours. A first column called `date` becomes the index."""
    if not path.is_file():
        raise InputError(f"{path} is missing, so the run is unfinished. Run it again to resume.")
    try:
        table = pd.read_csv(path)
        if not path.read_bytes().endswith(b"\n") or rows not in (None, len(table)):
            raise ValueError("it is cut short")
        if table.columns[0] == "date":
            dates = table.pop("date")
            table.index = pd.Index(dates if dates.dtype.kind == "i" else pd.to_datetime(dates))
    except ValueError as error:
        raise InputError(
            f"{path} is damaged. Delete it, and run again to compute it anew."
        ) from error
    return table


def _fill(folder: Path, job: Job, workers: Workers) -> None:
    """Compute the tasks that the folder lacks, then join all parts into the result's file."""
    result, parts, tasks = folder / job.name, folder / "parts", job.tasks
    paths = {task: parts / f"{task.start}-{task[-1]}.csv" for task in tasks}
    drafts = []
    if not result.exists():
        drafts = list(folder.rglob(DRAFTS))  # of a run that was killed
        pending = [task for task in tasks if not paths[task].exists()]
        done = sum(map(len, tasks)) - sum(map(len, pending))
        try:
            for task, table in workers.run(job.function, job.shared, pending, done):
                _owner(folder, job.manifest, claim=True)
                write_file(paths[task], as_csv(table, index=False))
            whole = job.join([read_csv(paths[task], job.rows_each * len(task)) for task in tasks])
            write_file(result, as_csv(whole, index=whole.index.name is not None))
        except (InputError, OSError):
            if not result.exists():  # else the same run, started twice, took the parts away
                raise
    with suppress(OSError):  # a user's own files stay, and with them the folder of parts
        for path in *paths.values(), *drafts:
            path.unlink(missing_ok=True)
        parts.rmdir()
