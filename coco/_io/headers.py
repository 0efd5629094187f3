"""From a file's cells to a wide table: where its dates begin, and which rows name its assets."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from coco._core import InputError, some, warn
from coco._core.columns import as_text, compact, plain
from coco._io.dates import looks_like_dates
from coco._io.files import File
from coco._io.french import is_library_file, read_french
from coco._io.tables import with_names, without_leftovers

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


class _Corner(NamedTuple):
    """The cell of the first date."""

    row: int
    column: int


class _Merit(NamedTuple):
    """How well a row would name the assets. The earlier fields count first."""

    distinct_names: int
    has_heading: bool  # such as Date or Ticker, in its first cell
    begins_empty: bool
    row: int  # a lower one is nearer to the data


def wide_table(file: File, decimal: str | None = None) -> pd.DataFrame:
    """The cells, with the dates as written in front. Two rows of names give two levels."""
    if file.frame is not None:
        return file.frame if file.frame.columns.nlevels > 1 else without_leftovers(file.frame)
    if not file.sheets and is_library_file(file.content[:20_000].decode(errors="ignore")):
        (title, table), *further = read_french(file.path).items()
        warn(f"Read the French library's table {title!r}, and not {len(further)} further ones.")
        return table
    for view, head in file.heads.items():
        corner = _first_dated(head)
        table = None if corner is None else _table_at(file, view, corner, decimal)
        if table is None:
            continue
        if others := [
            name for name in file.sheets if name != view and _first_dated(file.heads[name])
        ]:
            warn(f"Read the sheet {view!r} of {file.path}, and not {some(others)}.")
        return table
    raise InputError(
        f"{file.path} is neither a long table nor a wide one. It needs dates in its first column "
        "and a column for each asset, or else the columns 'date', 'asset' and 'ret'. Name others "
        "with --date, --asset and --returns or --prices."
    )


def _table_at(file: File, view: str, corner: _Corner, decimal: str | None) -> pd.DataFrame | None:
    head = file.heads[view]
    header = _header_rows(head[: corner.row])[0]
    is_even = len({len(row) for row in head[header : corner.row + 1]}) == 1
    body = file.numbers(view, *corner) if is_even and decimal != "," else None
    if body is not None:
        top = pd.DataFrame(head[header : corner.row], range(header + 1, corner.row + 1))
        return _under_names(top, body, corner.column)
    cells = file.cells(view, header)  # without empty rows, and with a cell for R's row names
    moved = _first_dated(cells.head(corner.row + 4).to_numpy(str).tolist())
    if moved is None:
        return None
    return _under_names(cells.iloc[: moved.row], cells.iloc[moved.row :], moved.column)


def _first_dated(head: list[list[str]]) -> _Corner | None:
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
                return None if text[row] == text[row - 1] else _Corner(row, column)
    return None


def _header_rows(rows: list[list[str]]) -> list[int]:
    """The row above the data that names the assets, and the one that names their fields, if any.

    Other rows hold titles, currencies or descriptions. A row of names repeats none of them.
    """
    names = {i: [compact(cell) for cell in row[1:] if cell.strip()] for i, row in enumerate(rows)}
    merits = [
        _Merit(len(set(names[i])), compact(row[0]) in _HEADINGS, not row[0].strip(), i)
        for i, row in enumerate(rows)
        if names[i]
    ]
    if not merits:
        raise InputError("The table has no header. Add a row with the assets' names.")
    fields = [one for one in merits if one.distinct_names > 1 and names_fields(names[one.row])]
    if fields and len(merits) > 1:
        assets = max(one for one in merits if one != fields[-1])
        if assets.distinct_names > 1 or assets.has_heading:  # or else it is a title
            return sorted([fields[-1].row, assets.row])
    best, lowest = max(merits), [one.row for one in merits[-2:]]
    has_repeats = best.distinct_names < len(names[best.row])  # the other row tells them apart
    return lowest if has_repeats and best.row in lowest else [best.row]


def _under_names(top: pd.DataFrame, body: pd.DataFrame, column: int) -> pd.DataFrame:
    """`top` has the rows from the header on, and `body` those that have dates in that `column`."""
    refuse_further_dates(body.iloc[:4, column + 1 :])
    order = [column, *range(column), *range(column + 1, body.shape[1])]
    rows = top.to_numpy(str)[:, order]
    chosen = _header_rows(rows.tolist())
    if labels := [top.index[i] for i in range(len(top)) if i not in chosen and any(rows[i, 1:])]:
        warn(f"Took the names from row {top.index[chosen[0]]}, and skipped row {some(labels)}.")
    table = with_names(body.iloc[:, order], pd.Series(rows[chosen[-1]]))
    dates, table = table.iloc[:, 0].rename("date"), table.iloc[:, 1:]
    if len(chosen) == 1:
        return pd.concat([dates, without_leftovers(table)], axis=1)
    upper = pd.Series(rows[chosen[0], 1:]).str.strip().replace("", None).ffill()  # merged cells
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
