"""Where the data files live, and what to say when one is missing."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from coco._base import InputError

Folder = str | os.PathLike[str] | None


def data_folder(folder: Folder = None) -> Path:
    """The folder given, else the one in COCO_DATA, else ./data."""
    return Path(folder or os.environ.get("COCO_DATA") or "data").expanduser()


def locate(folder: Folder, names: Iterable[str], remedy: str) -> Path:
    """The first of `names` that exists in the data folder."""
    paths = [data_folder(folder) / name for name in names]
    for path in paths:
        if path.is_file():
            return path
    unset = "" if folder or os.environ.get("COCO_DATA") else " COCO_DATA sets the data folder."
    raise InputError(f"The file {paths[0]} is missing. {remedy}{unset}")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
