"""From a file of any supported format to its cells."""

import csv
import hashlib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coco._core import InputError, warn
from coco._core.columns import MISSING, as_text, compact
from coco._io.text import read_text, reading

_SEPARATORS = (";", "\t", "|", ",", " ")  # a comma can be a decimal mark too, and a space anything
_LINE = r".*\n|.+"
_HEAD = 100  # rows in which to look for the header
_LEAST_HEAD, _HEAD_LETTERS = 12, 100_000  # fewer of them do where they are very long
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
            # openpyxl warns of styles and extensions, which hold no data.
            with reading(path), warnings.catch_warnings(action="ignore", category=UserWarning):
                self.sheets = pd.read_excel(path, None, header=None, dtype=object, na_filter=False)
            self.heads = {
                name: sheet.head(_HEAD).map(str).to_numpy().tolist()
                for name, sheet in self.sheets.items()
            }
        elif path.suffix.lower() in (".parquet", ".pq", ".dta") or path.is_dir():
            self.frame = _read_frame(path, self.keys)
            self.heads = {"": [list(self.frame)]}
        else:
            text = read_text(path, encoding)
            self.heads, self.content = _heads(path, text), text.encode()  # as Arrow takes it

    def cells(self, view: str, start: int) -> pd.DataFrame:
        """From the row `start` on, without the empty ones, and numbered as a user sees them."""
        if self.sheets:
            self._unmerge(view, start)
            cells = self.sheets[view].iloc[start:].rename(lambda row: row + 1)
            if errors := cells.isna().to_numpy().sum():
                warn(f"Read {errors} errors such as #DIV/0! in {self.path} as missing.")
        else:
            cells = _split(self.path, self.content, view, start, len(self.heads[view][start]))
        unsure = cells[as_text(cells.iloc[:, 0]) == ""]
        return cells.drop(unsure.index[np.char.isspace(unsure.to_numpy(str) + " ").all(axis=1)])

    def numbers(self, view: str, start: int, dates: int) -> pd.DataFrame | None:
        """The quick way to those cells, if all but the column of `dates` are plain numbers."""
        if self.sheets:
            return None
        types = ["double"] * len(self.heads[view][start])
        types[dates] = "string"
        cells = _by_arrow(self.content, view, start, types)
        return (
            None
            if cells is None
            else cells[(cells.iloc[:, dates] != "").to_numpy(bool) | cells.count(axis=1).gt(1)]
        )

    def _unmerge(self, view: str, header: int) -> None:
        """Give each row of a sheet's cell that is merged downwards its value."""
        sheet, count = self.sheets[view], 0
        keys = sheet.iloc[header].map(compact).isin(self.keys)
        if not (sheet.loc[header:, keys] == "").any(axis=None):  # it takes a second reading
            return
        with reading(self.path), warnings.catch_warnings(action="ignore", category=UserWarning):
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
    lines = (line[0].strip(" \n") + "\n" for line in re.finditer(_LINE, text))
    return csv.reader(islice(lines, start, None), delimiter=separator, skipinitialspace=True)


def _heads(path: Path, text: str) -> dict[str, list[list[str]]]:
    if not text or text.isspace():
        raise InputError(f"{path} is empty. It needs a header and one row for each observation.")
    heads: dict[str, list[list[str]]] = {}
    lines = [line[0].rstrip("\n") for line in islice(re.finditer(_LINE, text), _HEAD)]
    fitting = np.sum(np.cumsum([len(line) for line in lines]) < _HEAD_LETTERS)
    lines = lines[: fitting + _LEAST_HEAD]
    for separator in _SEPARATORS:
        if separator != " " and max(line.count(separator) for line in lines) > _MOST_COLUMNS:
            raise InputError(f"{path} has over {_MOST_COLUMNS:,} columns. Keep fewer.")
        # A wrong separator makes one cell of a long row, which csv refuses.
        with suppress(csv.Error):
            heads[separator] = [next(_rows(line, separator), []) for line in lines]
    return heads


def _by_arrow(content: bytes, separator: str, start: int, types: list[str]) -> pd.DataFrame | None:
    """Arrow is quick, but needs one line for each row, all equally long and of those types."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    if separator == " " or f'{separator} "'.encode() in content:
        return None
    columns = {str(place): kind for place, kind in enumerate(types)}
    try:
        table = arrow.read_csv(
            pa.py_buffer(content),
            arrow.ReadOptions(skip_rows=start, column_names=list(columns), block_size=1 << 24),
            arrow.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=columns, null_values=[*MISSING, "NA"]),
        )
    except pa.ArrowInvalid:
        return None
    if start + len(table) != content.count(b"\n", 0, -1) + 1:
        return None
    as_strings = dict.fromkeys([pa.string(), pa.large_string()], pd.StringDtype("pyarrow"))
    cells = table.to_pandas(types_mapper=as_strings.get)
    del table
    pa.default_memory_pool().release_unused()  # Arrow would keep the room
    return cells.set_axis(cells.index + start + 1)


def _split(path: Path, content: bytes, separator: str, start: int, width: int) -> pd.DataFrame:
    """Every cell as text."""
    cells = _by_arrow(content, separator, start, ["large_string"] * width)
    if cells is not None:
        return cells
    rows, blocks = _even_rows(path, content.decode(), separator, start), []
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


def _read_frame(path: Path, keys: set[str]) -> pd.DataFrame:
    """A Stata or Parquet file, or a folder of the latter, with its named index as columns."""
    if path.is_dir() and not _parquet_files(path):
        raise InputError(
            f"{path} is a folder without Parquet files. Name one file, or join its files into one "
            "long table with the columns date, asset and ret."
        )
    with reading(path):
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


def _parquet_files(folder: Path) -> list[Path]:
    """Those in a folder and below it. Spark's _SUCCESS and hidden files are none."""
    found = (path for path in folder.rglob("*") if path.suffix.lower() in (".parquet", ".pq"))
    return sorted(path for path in found if path.is_file() and path.name[0] not in "._")


def checksum(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256("".join(map(checksum, _parquet_files(path))).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
