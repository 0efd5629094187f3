"""A file's bytes, and its text."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from coco._core import InputError, some

_NOTES = re.compile(r"^__MACOSX|/$|(^|/)read_?me[^/]*$|\.pdf$", re.IGNORECASE)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any reader's error for a missing or damaged file into ours."""
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(
            f"{path} cannot be read as a {path.suffix} file ({error}). Save or get it again."
        ) from error


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if its name ends in .gz, .bz2, .xz or .zip."""
    from fsspec.implementations.local import LocalFileSystem

    with reading(path):
        if path.suffix.lower() == ".zip":
            file = _data_in(zipfile.ZipFile(path))
        else:
            file = LocalFileSystem().open(str(path), compression="infer")
        with file:
            yield file


def _data_in(archive: zipfile.ZipFile) -> IO[bytes]:
    """Its one file that is no note. fsspec would take the first, whatever it is."""
    with archive:
        names = [name for name in archive.namelist() if not _NOTES.search(name)]
        if len(names) != 1:
            held = some(archive.namelist())
            raise InputError(f"{archive.filename} holds {held}. Unpack it, and name one file.")
        return archive.open(names[0])


def read_text(path: Path, encoding: str | None = None) -> str:
    """UTF-8, or the encoding that is given, without its mark and with LF for every line end."""
    with open_bytes(path) as file:
        content = file.read()
    remedy = "Save it as UTF-8, or name its encoding, as in --encoding cp1252 or --encoding utf-16."
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is no known encoding. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {error.encoding} text. {remedy}"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not {encoding or 'utf-8'} text. {remedy}")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
