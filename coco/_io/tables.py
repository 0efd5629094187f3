"""From a file's cells to a table with names: a long one, or a wide one."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from coco._core import InputError, some, warn
from coco._core.columns import as_text, compact, plain
from coco._io.cells import check_width
from coco._io.dates import looks_like_dates
from coco._io.files import File
from coco._io.french import is_library_file, read_french

_VALUE = r"\W*\d|[A-Za-z]{3,9}\W+\d"  # how a number or a date begins
_UNNAMED = re.compile(r"|[uU]nnamed: \d+")
_INDEX_NAMES = "index", "level_0", "...1", "x", "x1", "_n", "__index_level_0__"
_HEADINGS = ("date", "dates", "ticker", "tickers", "symbol", "symbols", "code")
# The fields of a price bar, in English and in the languages of other large markets.
_CLOSE = (
    "close|closing|last|price|schluss(kurs)?|zuletzt|letzter|clôture|dernier|cierre|[úu]ltimo|"
    "chiusura|fechamento|slot(koers)?|zamkni[eę]cie|ostatnio|kapanış|şimdi|цена|закр(ытие)?|"
    "收[盘盤][价價]?|終値|종가"
)
_OTHER_FIELDS = (
    "adj|adjusted|px|open|high|low|volume|vol|change|bid|ask|eröffn(ung)?|erster|hoch|tief|volumen|"
    "ouv(erture)?|plus|haut|bas|ape?rtura|abertura|m[áa]xim[oa]|m[íi]nim[oa]|massimo|hoog|laag|"
    "otwarcie|najwy[zż]szy|najni[zż]szy|açılış|yüksek|düşük|откр(ытие)?|макс|мин|объ[её]м|"
    "[开開][盘盤][价價]?|最?[高低][价價]?|[交成]+[易量]+|[始高安]値|出来高|[시고저]가|거래량"
)
_FIELD = re.compile(rf"(?:(?:{_CLOSE}|{_OTHER_FIELDS})[\W_]*)+")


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
        table = _without_labels(_under(file.cells(view, start), 0, 1))
    lowered = table.columns.map(plain)  # unless the case is all that tells two columns apart
    names = lowered.where(~lowered.duplicated(keep=False), table.columns.map(str))
    return _without_leftovers(table.set_axis(names, axis=1))


def _under(cells: pd.DataFrame, header: int, first: int) -> pd.DataFrame:
    """The rows from `first` on, named by the row `header`, and without any repeats of that."""
    names, body = as_text(cells.iloc[header]), cells.iloc[first:]
    probe = names[names != ""].head(3)
    repeats = (body[probe.index].apply(as_text) == probe).all(axis=1)
    return body[~repeats].set_axis(names.tolist(), axis=1)


def _without_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Skip the rows under the header that hold units or descriptions."""
    dated = [any(re.match(_VALUE, str(cell)) for cell in row) for row in table.head().to_numpy()]
    if labels := any(dated) and dated.index(True):
        warn(f"Skipped row {some(table.index[:labels])}, which holds labels and no values.")
    return table.iloc[int(labels) :]


def _without_leftovers(table: pd.DataFrame) -> pd.DataFrame:
    """Drop unnamed empty columns, and the row numbers that pandas or R saved in front."""
    kept: list[int] = []
    for position, (name, column) in enumerate(table.items()):
        unnamed = _UNNAMED.fullmatch(str(name))
        if unnamed or name in _INDEX_NAMES:
            text = as_text(column)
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


def wide_table(file: File) -> pd.DataFrame:
    """The cells, with the dates as written in front. Two rows of names give two levels."""
    if file.frame is not None:
        return file.frame if file.frame.columns.nlevels > 1 else _without_leftovers(file.frame)
    if not file.sheets and is_library_file(file.text):
        (title, table), *others = read_french(file.path).items()
        warn(f"Read the French library's table {title!r}, and not {len(others)} further ones.")
        return table
    if file.sheets and (more := sum(bool(_first_dated(h)) for h in file.heads.values()) - 1) > 0:
        warn(f"Read the first sheet of {file.path} that has dates, and not {more} more.")
    for view, head in file.heads.items():
        if not (found := _first_dated(head)):
            continue
        first = found[0]
        cells = file.cells(view, _header_rows(head[:first])[0])
        if found := _first_dated(cells.head(first + 4).to_numpy(str).tolist()):
            return _under_names(cells, *found)
    raise InputError(
        f"{file.path} is neither a long table nor a wide one. It needs dates in its first column "
        "and a column for each asset, or else the columns 'date', 'asset' and 'ret'. Name others "
        "with --date, --asset and --returns or --prices."
    )


def _first_dated(head: list[list[str]]) -> tuple[int, int] | None:
    """The row and the column at which dates begin."""
    names = [(j, plain(cell)) for row in head[:10] for j, cell in enumerate(row)]
    timed = any(j and name == "time" for j, name in names)
    columns = {
        j: [row[j].strip() if len(row) > max(j, 1) else "" for row in head]
        for j in [*(j for j, name in names if name == "date"), 0, 1, 2, 3]
    }
    for row in range(1, len(head)):
        for column, text in columns.items():
            below = pd.Series([cell for cell in text[row : row + 4] if cell])
            if text[row] and looks_like_dates(below.drop_duplicates() if timed else below):
                # If the dates began earlier, and repeat, the table is a long one.
                return None if text[row] == text[row - 1] else (row, column)
    return None


def _header_rows(rows: list[list[str]]) -> list[int]:
    """The row above the data that names the assets, and the one that names their fields, if any.

    Other rows hold titles, currencies or descriptions. A row of names repeats none of them.
    """
    cells = {
        i: names for i, row in enumerate(rows) if (names := [*filter(None, map(compact, row[1:]))])
    }
    if not cells:
        raise InputError("The table has no header. Add a row with the assets' names.")
    merits = {
        i: (len(set(names)), compact(rows[i][0]) in _HEADINGS, not rows[i][0].strip(), i)
        for i, names in cells.items()
    }
    fields = [i for i in cells if merits[i][0] > 1 and names_fields(cells[i])][-1:]
    others = [merits[i] for i in cells if i not in fields]
    if fields and others and max(others)[:2] > (1, False):  # or it is a title
        return sorted([*fields, max(others)[-1]])
    count, *_, best = max(merits.values())
    lowest = list(cells)[-2:]
    return lowest if count < len(cells[best]) and best in lowest else [best]


def _under_names(cells: pd.DataFrame, first: int, column: int) -> pd.DataFrame:
    """The dates begin in the row `first` of that `column`."""
    refuse_further_dates(cells.iloc[first:, column + 1 :])
    cells = cells[cells.columns.delete(column).insert(0, cells.columns[column])]
    top = cells.head(first).to_numpy(str)
    chosen = _header_rows(top.tolist())
    if labels := [cells.index[i] for i in range(first) if i not in chosen and any(top[i, 1:])]:
        warn(f"Took the names from row {cells.index[chosen[0]]}, and skipped row {some(labels)}.")
    table = _under(cells, chosen[-1], first)
    dates, table = table.iloc[:, 0].rename("date"), table.iloc[:, 1:]
    if len(chosen) == 1:
        return pd.concat([dates, _without_leftovers(table)], axis=1)
    upper = pd.Series(top[chosen[0], 1:]).str.strip().replace("", None).ffill()  # merged cells
    named = table.columns != ""
    return table.set_axis([upper, table.columns], axis=1).loc[:, named].set_axis(dates.tolist())


def names_fields(names: Iterable[object]) -> bool:
    """Whether half of them are fields, one of them a price. OPEN and LOW are tickers too."""
    words = [plain(name) for name in names]
    fields = [word for word in words if _FIELD.fullmatch(word)]
    return 2 * len(fields) >= len(words) and bool(re.search(_CLOSE, " ".join(fields)))


def refuse_further_dates(table: pd.DataFrame) -> None:
    """Bloomberg and Datastream give each asset dates of its own, which need not line up."""
    dated = [
        as_text(column).str.contains(r"\d[-/.]\w+[-/.]\d").all() and looks_like_dates(column)
        for _, column in table.iloc[:4, :12].items()
    ]
    if sum(dated[:-1]) >= max(len(dated) // 4, 1):
        raise InputError(
            "The table has a column of dates beside each asset's values, so one row can hold "
            "different dates. Stack the pairs into the columns date, asset and price, or line them "
            "up under one column of dates."
        )
