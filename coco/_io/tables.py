"""From a file's cells to a long table with names."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from coco._core import InputError, some, warn
from coco._core.columns import as_text, compact, plain
from coco._io.cells import check_width
from coco._io.files import File

_VALUE = r"\W*\d|[A-Za-z]{3,9}\W+\d"  # how a number or a date begins
_UNNAMED = re.compile(r"|[uU]nnamed: \d+")
_INDEX_NAMES = "index", "level_0", "...1", "x", "x1", "_n", "__index_level_0__"


def read_table(path: Path, keys: Sequence[str]) -> pd.DataFrame:
    """The table whose header names the most of the `keys`."""
    wanted = set(map(compact, keys))
    table = long_table(File(path, keys=keys), lambda names: len(names & wanted))
    if table is None:
        raise InputError(f"{path} has no header with the columns {some(keys)}. Rename them.")
    return table


def long_table(file: File, score: Callable[[set[str]], int]) -> pd.DataFrame | None:
    """The table under the first row whose compact names have the best score, unless that is 0.

    Its names are trimmed and in lower case. The cells of a text file stay text.
    """
    scores = {
        (view, row): score(set(map(compact, names)) - {""})
        for view, head in file.heads.items()
        for row, names in enumerate(head)
    }
    if not (best := max(scores.values(), default=0)):
        return None
    (view, start), *others = [place for place in scores if scores[place] == best]
    check_width(len(file.heads[view][start]) - 3)
    if file.frame is not None:
        table = file.frame.set_axis(pd.RangeIndex(1, len(file.frame) + 1))
    else:
        if sheets := file.sheets.keys() & {other for other, _ in others} - {view}:
            warn(f"Read the sheet {view!r} of {file.path}, and not {some(sorted(sheets))}.")
        cells = file.cells(view, start)
        table = _without_labels(with_names(cells.iloc[1:], cells.iloc[0]))
    lowered = table.columns.map(plain)  # unless the case is all that tells two columns apart
    names = lowered.where(~lowered.duplicated(keep=False), table.columns.map(str))
    return without_leftovers(table.set_axis(names, axis=1))


def with_names(body: pd.DataFrame, header: pd.Series) -> pd.DataFrame:
    """The rows under a header, without any repeats of it."""
    names = as_text(header).set_axis(body.columns)
    probe = names[names != ""].head(3)
    repeats = (body[probe.index].apply(as_text) == probe).all(axis=1)
    return body[~repeats].set_axis(names.tolist(), axis=1)


def _without_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Skip the rows under the header that hold units or descriptions."""
    dated = [any(re.match(_VALUE, str(cell)) for cell in row) for row in table.head().to_numpy()]
    if labels := any(dated) and dated.index(True):
        warn(f"Skipped row {some(table.index[:labels])}, which holds labels and no values.")
    return table.iloc[int(labels) :]


def without_leftovers(table: pd.DataFrame) -> pd.DataFrame:
    """Drop unnamed empty columns, and the row numbers that pandas or R saved in front."""
    kept: list[int] = []
    for position, name in enumerate(table.columns):
        unnamed = _UNNAMED.fullmatch(str(name))
        if unnamed or name in _INDEX_NAMES:
            text = as_text(table.iloc[:, position])
            if unnamed and (text == "").all():
                continue
            numbered = not kept and text.str.fullmatch(r"\d{1,15}").all()
            # A filtered frame's index has gaps. R's X is also a common name for real data.
            if numbered and name in ("x", "x1"):
                numbered = np.ptp(text.astype(int)) < len(text)
            if numbered and (unnamed or text.is_unique):
                warn(f"Dropped column {position + 1}, a leftover index of row numbers.")
                continue
            if unnamed:
                raise InputError(
                    f"Column {position + 1} has values but no name. Name or remove it."
                )
        kept.append(position)
    return table.iloc[:, kept]
