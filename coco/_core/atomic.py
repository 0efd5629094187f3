"""Files that appear whole or not at all, and never in the place of an input."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import pandas as pd
from boltons.fileutils import atomic_save

from coco._core.errors import InputError, warn

DRAFTS = f".*{'[0-9a-f]' * 32}.partial"  # the names of files that are being written
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_STARTS = {
    "forecast": rb"date,asset,mean,volatility,idiosyncratic_variance,",
    "saved model": rb"PK\x03\x04.{26}header\.npy",  # a zip file, and its first member's name
    "table of sizes": rb"date,assets\r?\n",
    "figure": rb"\x89PNG.*Software\x00Matplotlib",
}


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the long work, an output that cannot be written or would replace an input."""
    taken = [_real(path) for path in inputs]
    for path in outputs:
        target = _real(path)
        for other in taken:
            if other.exists() and target.exists():
                clash = target.samefile(other)  # also where the letter case does not count
            else:
                clash = target.is_relative_to(other) and not other.is_dir()
            if clash:
                raise InputError(
                    f"{path} would overwrite {other}, one of this command's other files. "
                    "Give the output another name."
                )
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path} is a folder, a device or read-only. Name another output.")
        with _draft(path, next(filter(Path.exists, target.parents))) as draft:
            draft.touch()
        taken.append(target)


def spare_others(path: Path, kind: str) -> None:
    """An output replaces only an earlier one of its kind, or an empty file."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(100)
    if start and not re.match(_STARTS[kind], start, re.DOTALL):
        raise InputError(
            f"{path} is no {kind} of ours, and is left as it is. Name another output, or move it."
        )


@contextmanager
def atomic_write(
    path: str | os.PathLike[str], parents: bool = False, replace: bool = True
) -> Iterator[BinaryIO]:
    """Write beside `path`, then rename. A failure leaves an earlier file untouched.

    Without `replace` it is an error if the file exists, even if it has only just appeared.
    """
    target = _real(path)
    with _draft(path, target.parent) as draft:
        if parents:
            target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_save(str(target), part_file=draft.name, overwrite=replace) as file:
            yield file


def write_file(path: Path, content: str | bytes) -> None:
    with atomic_write(path, parents=True) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_first(path: Path, content: bytes) -> None:
    """Write the file unless it is there, so that the first of several writers wins."""
    with suppress(InputError), atomic_write(path, parents=True, replace=False) as file:
        file.write(content)
    if not path.exists():  # that takes a hard link, which a memory stick or cloud drive may lack
        write_file(path, content)


def as_csv(table: pd.DataFrame, index: bool = True, digits: str | None = "%.13g") -> str:
    """Users' text comes as row and column labels. A spreadsheet must not run it as a formula."""
    table = table.rename(index=_as_text, columns=_as_text)
    return table.to_csv(index=index, float_format=digits, lineterminator="\n")


def _as_text(label: object) -> object:
    if isinstance(label, str) and label.startswith(_FORMULA_STARTS):
        warn("Names that begin like a formula were written with a leading apostrophe.")
        return f"'{label}"
    return label


def _real(path: str | os.PathLike[str]) -> Path:
    """Where its links lead. `Path.resolve` would fail on a loop of them."""
    return Path(os.path.realpath(path))


@contextmanager
def _draft(path: object, folder: Path) -> Iterator[Path]:
    """A name in the `folder` for a draft of `path`. Nothing of that name is left behind."""
    draft = folder / f".{uuid.uuid4().hex}.partial"
    try:
        yield draft
    except OSError as error:
        if error.filename is None:  # such as a full disk, which is no fault of the name
            raise
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder that you can write to."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
