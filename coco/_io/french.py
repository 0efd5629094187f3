"""Files of the Kenneth R. French Data Library: several titled tables in one CSV."""

import csv
import os
import re
from itertools import dropwhile, groupby, pairwise, takewhile
from operator import not_
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from coco._core import InputError
from coco._io.text import read_text

_DATE = re.compile(r"\d{4}(\d\d){0,2}")
_PERCENTILES = [f"p{percent}" for percent in range(5, 101, 5)]


class _Line(NamedTuple):
    number: int
    cells: list[str]


def is_library_file(text: str) -> bool:
    """Notes, and then a header that begins with an empty cell above dates without separators."""
    table = re.search(r"(?m)^ *[,;\t].*\n+ *\d{4}(\d\d){0,2} *[,;\t]", text)
    return bool(table and text[: table.start()].strip())


def read_french(path: str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """Read a CSV or zip file of the French library: its tables by title, in the file's order.

    Values stay in the file's units, so returns are in percent. The codes -99.99 and -999 become
    NaN. Each row is dated by the last day of its period. A table without a title is called
    ``"Table 1"``, ``"Table 2"`` and so on. Columns without a header are numbered from ``"1"``.
    Where a breakpoints file names only its counts of firms, ``p5`` to ``p100`` follow them.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    dict of DataFrame
        Each is indexed by date.
    """
    content = read_text(Path(path))
    lines = _lines(content)
    tables: dict[str, pd.DataFrame] = {}
    text, last = list[list[str]](), list[_Line]()  # the lines since the last table, and its rows
    for is_table, group in groupby(lines, lambda line: _is_row(line.cells)):
        if not is_table:
            text = [line.cells for line in group]
            continue
        rows = list(group)
        title, header = _heading(text, max(len(row.cells) for row in rows))
        if not header and last and _follows(last[-1].cells, rows[0].cells):
            raise _damaged(path, last[-1].number + 1, "a table is interrupted")
        if not title or title in tables:
            title = f"{title} ({len(tables) + 1})" if title else f"Table {len(tables) + 1}"
        tables[title], last = _table(path, header, rows), rows
    if not tables:
        raise InputError(
            f"{path} holds no table in the French library's layout. Download it again."
        )
    if not content.endswith("\n") and _cut_short(last, lines[-1], bool(header)):
        raise _damaged(path, lines[-1].number, "the last row is cut short")
    return tables


def _lines(content: str) -> list[_Line]:
    """The lines, with one empty one between paragraphs and none inside a table.

    A file that was saved with a blank line after every line thus reads like the original.
    """
    separator = max(";\t,", key=lambda mark: len(re.findall(rf"(?m)^ *\d+ *{mark}", content)))
    filled = []
    for number, line in enumerate(content.split("\n"), start=1):
        if line := line.replace('""', "").rstrip(separator + " \t"):
            cells = next(csv.reader([line], delimiter=separator))
            filled.append(_Line(number, [cell.strip() for cell in cells]))
    spacing = min((below.number - above.number for above, below in pairwise(filled)), default=1)
    kept = filled[:1]
    for above, below in pairwise(filled):
        if below.number - above.number > spacing and not _follows(above.cells, below.cells):
            kept.append(_Line(above.number + 1, []))
        kept.append(below)
    return kept


def _is_row(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_DATE.fullmatch(cells[0]))


def _follows(above: list[str], below: list[str]) -> bool:
    """Whether two lines are rows of one frequency, in order of time."""
    dated = _is_row(above) and _is_row(below)
    return dated and len(above[0]) == len(below[0]) and above[0] < below[0]


def _cut_short(rows: list[_Line], end: _Line, has_header: bool) -> bool:
    """Whether the file stops within a date, or within a number that so lacks its decimals."""
    if end != rows[-1]:
        return end.cells[0].isdigit()
    *above, final = (len(re.sub(r"^[^.,]*.?", "", row.cells[-1])) for row in rows)
    return final < min(above) if above else not has_header  # or nothing shows the row's length


def _damaged(path: object, number: int, problem: str) -> InputError:
    return InputError(f"{path}, line {number}: {problem}. The file is damaged: download it again.")


def _heading(text: list[list[str]], width: int) -> tuple[str, list[str]]:
    """The paragraph above a table, and its header if it has one."""
    header: list[str] = []
    upwards = list(dropwhile(not_, reversed(text)))
    if upwards and len(line := upwards[0]) > 1:
        named = len(line) == width and not any(re.fullmatch(r"-?\d*[.,]\d+", c) for c in line)
        if named or not line[0]:
            header = upwards.pop(0)[1:]
    paragraph = [", ".join(line) for line in takewhile(bool, upwards)]
    return " ".join(reversed(paragraph)), header


def _table(path: object, header: list[str], rows: list[_Line]) -> pd.DataFrame:
    """A breakpoints file names its two counts of firms, or nothing if it has only one."""
    width = max(len(row.cells) for row in rows) - 1
    if 0 < len(header) == width - len(_PERCENTILES) <= 2:
        header = header + _PERCENTILES
    header = header or [str(i + 1) for i in range(width)]
    values = []
    for number, (_, *cells) in rows:
        try:
            pairs = zip(cells, header, strict=True)
            values.append([float(cell.replace(",", ".") or "nan") for cell, _ in pairs])
        except ValueError:
            raise _damaged(path, number, f"expected a date and {len(header)} numbers") from None
    stamps = [row.cells[0] for row in rows]
    dates = pd.to_datetime([stamp + "1201"[len(stamp) - 4 :] for stamp in stamps], format="%Y%m%d")
    if len(stamps[0]) < 8:
        dates += pd.offsets.MonthEnd(0)
    return pd.DataFrame(values, dates.rename("date"), header).replace([-99.99, -999], np.nan)
