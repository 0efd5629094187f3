"""From a file of any supported format to its cells."""

import bz2
import codecs
import csv
import gzip
import hashlib
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from coco._core import InputError, some, warn
from coco._core.columns import as_text, compact

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# Western text has its accents singly or in pairs. Runs of them, bytes that Windows-1252 lacks, or
# a piece of UTF-8 mean another code page or a mixture, which only the user can name.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
_NOTES = re.compile(r"(^|/)read_?me[^/]*$|\.pdf$", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = (";", "\t", "|", ",", " ")  # a comma can be a decimal mark too, and a space anything
_HEAD = 100  # rows in which to look for the header
_MOST_COLUMNS = 50_000


class File:
    """A table's file, opened once, with each way to see rows in it.

    Text has a view for each separator, and a workbook one for each sheet. Parquet and Stata files
    hold a `frame` with names instead.
    """

    def __init__(self, path: Path, encoding: str | None = None, keys: Iterable[str] = ()) -> None:
        """The `keys` are what the dates and the assets may be called."""
        self.path, self.keys = path, set(map(compact, keys))
        self.frame: pd.DataFrame | None = None
        self.sheets: dict[str, pd.DataFrame] = {}
        self.heads: dict[str, list[list[str]]]  # each view's first rows
        if path.suffix.lower().startswith(".xls"):
            with _reading(path):
                self.sheets = pd.read_excel(path, None, header=None, dtype=object, na_filter=False)
            self.heads = {
                name: sheet.head(_HEAD).map(str).to_numpy().tolist()
                for name, sheet in self.sheets.items()
            }
        elif path.suffix.lower() in (".parquet", ".pq", ".dta") or path.is_dir():
            self.frame = _read_frame(path, self.keys)
            self.heads = {"": [list(self.frame)]}
        else:
            self.text = read_text(path, encoding)
            self.heads = _heads(path, self.text)

    def cells(self, view: str, start: int) -> pd.DataFrame:
        """From the row `start` on, without the empty ones, and numbered as a user sees them."""
        if self.sheets:
            self._unmerge(view, start)
            cells = self.sheets[view].iloc[start:].rename(lambda row: row + 1)
            if errors := cells.isna().to_numpy().sum():
                warn(f"Read {errors} errors such as #DIV/0! in {self.path} as missing.")
        else:
            cells = _split(self.path, self.text, view, start)
        unsure = cells[as_text(cells.iloc[:, 0]) == ""]
        return cells.drop(unsure.index[np.char.isspace(unsure.to_numpy(str) + " ").all(axis=1)])

    def _unmerge(self, view: str, header: int) -> None:
        """Give each row of a sheet's cell that is merged downwards its value."""
        sheet, count = self.sheets[view], 0
        keys = sheet.iloc[header].map(compact).isin(self.keys)
        if not (sheet.loc[header:, keys] == "").any(axis=None):  # it takes a second reading
            return
        with _reading(self.path):
            if self.path.suffix.lower() == ".xls":
                import xlrd

                ranges = xlrd.open_workbook(self.path, formatting_info=True)[view].merged_cells
            else:
                import openpyxl

                merged = openpyxl.load_workbook(self.path)[view].merged_cells.ranges
                ranges = [(r.min_row - 1, r.max_row, r.min_col - 1, r.max_col) for r in merged]
        for top, end, left, right in ranges:
            if header < top < len(sheet) and left + 1 == right <= sheet.shape[1]:
                sheet.iloc[top:end, left] = sheet.iloc[top, left]
                count += 1
        if count:
            warn(f"Gave the value of {count:,} merged cells to each row that they span.")


def _rows(text: str, separator: str, start: int = 0) -> Any:
    """A reader of rows, which takes one line at a time. Splitting a large file would copy it."""
    lines = (line[0].strip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    return csv.reader(islice(lines, start, None), delimiter=separator, skipinitialspace=True)


def _heads(path: Path, text: str) -> dict[str, list[list[str]]]:
    if not text.strip():
        raise InputError(f"{path} is empty. It needs a header and one row for each observation.")
    heads: dict[str, list[list[str]]] = {}
    lines = text.split("\n", _HEAD)[:_HEAD]
    for separator in _SEPARATORS:
        if separator != " " and max(line.count(separator) for line in lines) > _MOST_COLUMNS:
            raise InputError(f"{path} has over {_MOST_COLUMNS:,} columns. Keep fewer.")
        with suppress(
            csv.Error
        ):  # a wrong separator makes one cell of a long row, which it refuses
            heads[separator] = [next(_rows(line, separator), []) for line in lines]
    return heads


def _split(path: Path, text: str, separator: str, start: int) -> pd.DataFrame:
    """Every cell as text. Arrow is quick, given one line for each row, all equally long."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    names = list(map(str, range(len(next(_rows(text, separator, start))))))
    if separator != " " and f'{separator} "' not in text:
        with suppress(pa.ArrowInvalid):
            table = arrow.read_csv(
                pa.py_buffer(text.encode()),
                arrow.ReadOptions(skip_rows=start, column_names=names, block_size=1 << 24),
                arrow.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                arrow.ConvertOptions(column_types=dict.fromkeys(names, "large_string")),
            )
            if start + len(table) == text.count("\n", 0, -1) + 1:
                cells = table.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
                return cells.set_axis(cells.index + start + 1)
    rows, blocks = _even_rows(path, text, separator, start), []
    while block := dict(islice(rows, 50_000)):  # Python's strings take far more room than Arrow's
        blocks.append(pd.DataFrame(block.values(), list(block), dtype="string[pyarrow]"))
    return pd.concat(blocks)


def _even_rows(
    path: Path, text: str, separator: str, start: int
) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells, as many as the header's. A ragged row would be misread."""
    reader, number = _rows(text, separator, start), start + 1
    try:
        header, *below = islice(filter(any, _rows(text, separator, start)), 2)
        named = max(place for place, name in enumerate(header, 1) if name)
        # R gives its column of row names no name.
        unnamed = [""] * any(len(row) == len(header) + 1 and row[-1] for row in below)
        width = len(unnamed + header)
        for row in reader:
            spans_lines = start + reader.line_num > number
            if spans_lines and any(cell.count(separator) >= named - 1 for cell in row):
                raise csv.Error("a quote is not closed, and would swallow the rows below")
            if "".join(row).strip():
                if len(row) < named or "".join(row[width:]).strip():
                    amount = "fewer" if len(row) < named else "more"
                    raise csv.Error(f"there are {amount} cells than the header has names")
                yield number, (unnamed + row + [""] * width)[:width]
            number, unnamed = start + reader.line_num + 1, []
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number}: {error}. Check the row's quotes, which a cell with "
            f"{separator!r} needs, or remove the row if it is a note."
        ) from None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    _check_exists(path)
    if path.is_dir() and not _parquet_files(path):
        raise InputError(
            f"{path} is a folder without Parquet files. Name one file, or join its files into one "
            "long table with the columns date, asset and ret."
        )
    try:
        with warnings.catch_warnings():  # of styles and extensions, which hold no data
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            yield
    except MemoryError:
        raise
    except Exception as error:  # each reader has errors of its own for a damaged file
        raise InputError(
            f"{path} cannot be read as a {path.suffix} file ({error}). Save or export it again."
        ) from error


def _read_frame(path: Path, keys: set[str]) -> pd.DataFrame:
    """A Stata or Parquet file, or a folder of the latter, with its named index as columns."""
    with _reading(path):
        if path.suffix.lower() == ".dta":
            frame = pd.read_stata(path, convert_categoricals=False)
            if names := [name for name in frame if compact(name) in keys]:  # labels name the assets
                with suppress(ValueError):  # repeated labels name nothing
                    frame[names] = pd.read_stata(path, columns=names)
        elif path.is_dir():
            from pyarrow import dataset

            files = list(map(str, _parquet_files(path)))  # names such as year=2001 give a column
            found = dataset.dataset(files, partitioning="hive", partition_base_dir=str(path))
            frame = found.to_table().to_pandas()
        else:
            frame = pd.read_parquet(path)
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(levels) if frame.columns.nlevels == 1 else frame


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if it is gzip, bzip2, xz or a zip of one data file."""
    _check_exists(path)
    try:
        with path.open("rb") as file:
            start = file.read(10)
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive, _only_member(archive) as file:
                yield file
        else:
            opener = next((f for magic, f in _OPENERS.items() if start.startswith(magic)), open)
            with opener(path, "rb") as file:
                yield file
    # A RuntimeError is a zip's password, or a method such as Deflate64.
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(
            f"Cannot read {path}: {error}. Get it again if it is damaged, or else unpack it."
        ) from error


def _check_exists(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name and the folder.")


def _only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    data = [name for name in names if not _NOTES.search(name)] or names
    if len(data) != 1:
        raise InputError(f"{archive.filename} holds {some(names)}. Unpack it, and name one file.")
    return archive.open(data[0])


def read_text(path: Path, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252 if it looks so.

    Every line end becomes LF. That includes CR CR LF, which Windows makes of CR LF in text mode.
    """
    with open_bytes(path) as file:
        content = file.read()
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked is None and content[:200].count(0) > len(content[:200]) // 3:
        marked = "utf-16-le" if content[1] == 0 else "utf-16-be"
    try:
        text = content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is no known encoding. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        place = f"{path}, line {content.count(10, 0, error.start) + 1}"
        if encoding or marked or _NOT_WESTERN.search(content) and 0 not in content:
            raise InputError(
                f"{place}: this is not {encoding or marked or 'UTF-8'} text. Save the file as "
                "UTF-8, or set the encoding, for example to cp1252, cp1251, gbk or cp932."
            ) from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(
                f"{place} is not UTF-8. The file was read as Windows-1252; set the encoding if not."
            )
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file. Save it as CSV, Parquet, Stata or Excel.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _parquet_files(folder: Path) -> list[Path]:
    """Those in a folder and below it. Spark's _SUCCESS and hidden files are none."""
    found = (path for path in folder.rglob("*") if path.suffix.lower() in (".parquet", ".pq"))
    return sorted(path for path in found if path.is_file() and path.name[0] not in "._")


def checksum(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256("".join(map(checksum, _parquet_files(path))).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
