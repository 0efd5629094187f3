"""Delimited text as people save it: any separator, title rows, either decimal mark."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from coco._errors import InputError, some
from coco._panel.cells import compact, refuse

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEAD = 100  # lines in which to look for the header
_SPARE = 8  # columns beyond the header, for the trailing separators that spreadsheets leave


def find_header(rows: Iterable[Sequence[object]], keys: Sequence[str]) -> tuple[int, int]:
    """How many of the keys the best of the first rows names, and that row's position."""
    wanted = {compact(key) for key in keys}
    counts = [len(wanted & set(map(compact, row))) for row in islice(rows, _HEAD)]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def read_delimited(path: Path, text: str, keys: Sequence[str]) -> pd.DataFrame:
    """Every cell as text, from the header on, indexed by line number."""
    if not text.strip():
        raise InputError(f"{path} is empty. It needs a header and one row for each observation.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    head = text.split("\n", _HEAD)[:_HEAD]

    def cells(line: str, separator: str) -> list[str]:
        return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])

    found = {s: find_header((cells(line, s) for line in head), keys) for s in _SEPARATORS}
    separator = max(found, key=lambda s: found[s][0])
    count, start = found[separator]
    if not count:
        first = next((line for line in head if line.strip()), "")
        raise InputError(
            f"{path} has no header with the columns {some(keys)}; it begins {first[:80]!r}. "
            "Rename the columns, or name the right ones."
        )

    body = text.split("\n", start)[-1]
    if separator == " ":
        body = re.sub(r"(?m)^ +| +$", "", body)
    width = len(cells(head[start], separator)) + _SPARE
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            table = pd.read_csv(
                io.BytesIO((separator.join(map(str, range(width))) + "\n" + body).encode()),
                sep=separator,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        where = re.sub(r"(?<=line )\d+", lambda m: str(int(m[0]) + start - 1), str(error).strip())
        raise InputError(
            f"{path} is not a regular table ({where}). Check that line's quotes and separators."
        ) from None
    table.index = pd.RangeIndex(start + 1, start + 1 + len(table))
    spare = table.iloc[:, -_SPARE:].fillna("")
    if (long := spare.apply(lambda column: column.str.strip() != "").any(axis=1)).any():
        raise InputError(
            f"{path}, row {long.idxmax()}: there are more cells than the header has names. "
            f"Quote any cell that contains {separator!r}, or complete the header."
        )
    return table.iloc[:, :-_SPARE]


def decimal_mark(table: pd.DataFrame) -> str:
    """The mark that the numbers themselves show. 1,234 shows nothing; 0,5 and 1.234,5 do."""
    if not any(column.str.contains(",", regex=False).any() for _, column in table.items()):
        return "."
    undecided = r"[-+−(]?[1-9]\d{0,2}[.,]\d{3}[%) ]*"
    shown: dict[str, tuple[pd.Series, pd.Series]] = {}
    for _, column in table.items():
        clear = ~column.str.fullmatch(undecided)
        for mark, other in ".,", ",.":
            shows = clear & column.str.fullmatch(
                rf"[-+−(]?[\d\{other}]*\{mark}\d+([eE][-+]?\d+)?[%) ]*"
            )
            if shows.any():
                shown.setdefault(mark, (column, shows))
    if len(shown) == 1:
        return next(iter(shown))
    if shown:
        refuse(*shown[","], "has a decimal comma, but other cells have points", "Use one mark.")
    for _, column in table.items():
        if (doubtful := column.str.fullmatch(undecided)).any():
            remedy = "Set decimal to '.' or ','."
            refuse(column, np.asarray(doubtful), "could hold a decimal or a thousands mark", remedy)
    return "."
