"""Wide tables of prices or returns, with dates down and assets across."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, InputError, as_pandas, check_memory, counted, evenly, some, warn
from coco._core.columns import as_text, compact, find_column
from coco._io import units
from coco._io.calendar import Calendar, successive
from coco._io.cells import CLOSES, has_values, is_label, numbers_of, without_marks
from coco._io.dates import looks_like_dates, parse_days
from coco._io.headers import names_fields, refuse_further_dates
from coco._io.last_period import is_cut_short
from coco._io.long import Long, check_frame, encode_assets, refuse_conflict
from coco._io.options import Reading

_PART = r"(?P<field>adj\W?close|adjusted|open|high|low|close|volume)"
_JOINED = (rf"^(?P<asset>.+?)[ ._-]+{_PART}$", rf"^{_PART}[ ._-]+(?P<asset>.+)$")


@dataclass(frozen=True, eq=False)
class Wide:
    calendar: Calendar
    assets: pd.Index
    values: Array  # periods x assets, NaN where there is none

    @classmethod
    def of_long(cls, long: Long) -> Wide:
        """From a long table's one column of values."""
        shape = len(long.ends), len(long.assets)
        check_memory(8.0 * np.prod(shape), "A table of all dates and assets", "Keep fewer of them.")
        values = np.full(shape, np.nan)
        values[long.positions, long.codes] = long.outcomes
        _check_filled(long.assets, values)
        return cls(long.calendar, long.assets, values).finished(long.ends)

    def finished(self, ends: pd.Series) -> Wide:
        """Without a last period that is not over. `ends` has each period's latest date."""
        moves = pd.DataFrame(self.values[:, evenly(len(self.assets), 300)])
        if not (moves < 0).any(axis=None):  # prices
            moves = np.log(moves.where(moves > 0)).diff()
        if is_cut_short(self.calendar, ends, moves.abs().mean(axis=1)):
            return Wide(self.calendar.head(-1), self.assets, self.values[:-1])
        return self

    def holds_prices(self) -> bool:
        """Prices are positive, and unlike gross returns move little from period to period."""
        table = pd.DataFrame(self.values[:, evenly(len(self.assets), 500)])
        known = table.stack().dropna().to_numpy()
        if np.mean(known < 0) > 0.1:
            if np.median(np.abs(known)) < 10:
                return False
        elif len(table) > 2:
            steps, moves = table.diff().abs().median(), (table - table.median()).abs().median()
            if not 0.9 < np.median(known) < 1.25 or (steps < moves).mean() >= 0.5:
                return True
        raise InputError(
            "The values could be prices or returns. Say which with --values: prices, or gross for "
            "returns given as 1 + r."
        )


def read_wide(frame: Any, how: Reading) -> Wide:
    """The dates are the index, or else the first column."""
    frame, date_format = as_pandas(frame), how.date_format
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    for name in how.exclude:
        level = frame.columns.nlevels - 1
        found = find_column(frame.columns.unique(level), name, "exclusion")
        frame = frame.drop(columns=found, level=level or None)
    while isinstance(frame, pd.DataFrame) and frame.columns.nlevels > 1:
        frame = _closing_prices(frame)
    check_frame(frame)
    dates = pd.Series(frame.index, name="date")
    first = next((name for name in frame if compact(name) == "date"), frame.columns[0])
    if frame.index.dtype.kind in "iu" and (
        compact(first) == "date" or looks_like_dates(frame[first])
    ):
        dates, frame = frame[first], frame.drop(columns=first)
    elif isinstance(frame.index, pd.RangeIndex):
        date_format = date_format or "count"
    refuse_bars(frame.columns)
    refuse_further_dates(frame)
    frame = _as_fields(_without_remarks(frame))
    if frame.columns.empty:
        raise InputError("The table has dates only. Give a column for each asset.")
    names, values = frame.columns, _numbers(frame, how)
    codes, assets = encode_assets(pd.Series(names, name="header"))
    if len(assets) < len(names):
        raise InputError("Two columns have the same name but for spaces. Rename or drop one.")
    _check_filled(names, values)

    filled = ~np.isnan(values).all(axis=1)  # unlike a holiday's row, or a weekend's
    dates, values = dates[filled], values[filled]
    stamps = parse_days(dates, date_format)
    # Exchanges can end a month on different days, so the frequency is that of single assets.
    rows, columns = np.nonzero(~np.isnan(values[:, evenly(len(names), 50)]))
    calendar, periods = Calendar.of_rows(stamps, successive(stamps[rows], columns), how.frequency)
    values = _by_period(periods, dates, names, values)[:, np.argsort(codes)]
    return Wide(calendar, assets, values).finished(pd.Series(stamps).groupby(periods).max())


def _without_remarks(frame: pd.DataFrame) -> pd.DataFrame:
    """Leave out columns of words. Only a column that begins with a word needs a closer look."""
    begins = as_text(frame.iloc[0].astype(object)).str.contains(r"^\D*$|\d:\d")
    if words := [name for name in begins.index[begins] if is_label(without_marks(frame[name])[0])]:
        warn(f"Left out the text column {some(words)}.")
    return frame.drop(columns=words)


def _check_filled(names: pd.Index, values: Array) -> None:
    if (empty := np.isnan(values).all(axis=0)).all():
        raise InputError("The table holds no number. Give prices or returns in its cells.")
    if empty.any():
        warn(f"Asset {some(names[empty])} has no value at all, and gets no forecast.")


def _numbers(frame: pd.DataFrame, how: Reading) -> Array:
    """All cells as one column, which is far quicker than column by column."""
    if frame.dtypes.eq(np.float64).all():
        cells = pd.Series(frame.to_numpy().ravel("F"), copy=False)
    else:
        cells = pd.concat([column for _, column in frame.items()], ignore_index=True)
    try:
        values = numbers_of(cells.to_frame(0), how.decimal, [0])[0]
    except InputError:  # go over it again, to name the column and the row
        numbers_of(frame, how.decimal, frame.columns)
        raise
    return units.without_codes(values.astype(float, copy=False), how).reshape(
        frame.shape, order="F"
    )


def _by_period(periods: Array, dates: pd.Series, names: pd.Index, values: Array) -> Array:
    """One row for each period, in order. Rows of one period are joined unless they disagree."""
    if not (repeats := len(periods) - len(set(periods))):
        return values[np.argsort(periods)]
    groups = pd.DataFrame(values).groupby(periods)
    for row, column in np.argwhere(abs(values - groups.transform("first")) > 0):
        first = np.argmax((periods == periods[row]) & ~np.isnan(values[:, column]))
        refuse_conflict(dates.to_frame(), first, row, names[column])
    warn(f"Joined {counted(repeats, 'duplicate row')} within a period. No values disagree.")
    return groups.first().to_numpy()


def _as_fields(frame: pd.DataFrame) -> pd.DataFrame:
    """AAPL.Close and Close_AAPL as two levels of names."""
    for pattern in _JOINED:
        parts = frame.columns.astype(str).str.extract(pattern, re.IGNORECASE)
        if parts["field"].nunique() > 1 and parts.notna().all(axis=None):
            return _closing_prices(frame.set_axis(pd.MultiIndex.from_frame(parts), axis=1))
    return frame


def _closing_prices(frame: pd.DataFrame) -> pd.DataFrame:
    """Without one of several levels of names: that of the fields, or one that names nothing."""
    levels = [frame.columns.unique(level) for level in range(frame.columns.nlevels)]
    for level, names in enumerate(levels):
        fields = {compact(name).replace(".", ""): name for name in names}
        if len(fields) > 1 and (closes := [fields[name] for name in CLOSES if name in fields]):
            return _best_of(frame, level, closes)
    if 1 not in (counts := list(map(len, levels))):
        raise InputError(
            "The columns have several fields, and none is Close. Keep one for each asset."
        )
    return frame.droplevel(counts.index(1), axis=1)


def _best_of(frame: pd.DataFrame, level: int, closes: list[str]) -> pd.DataFrame:
    """Each asset's best field that has values. yfinance leaves a failed ticker's empty."""
    chosen = {}
    for name in reversed(closes):
        for asset, column in frame.xs(name, axis=1, level=level).items():
            if asset not in chosen or has_values(column):
                chosen[asset] = column.rename(name)
    for name in closes:
        if assets := [asset for asset, column in chosen.items() if column.name == name]:
            warn(f"Used the field {name!r} for {some(assets)}, and left out the other fields.")
    return pd.concat(chosen, axis=1)


def refuse_bars(names: pd.Index) -> None:
    if len(names) > 1 and names_fields(names):
        raise InputError(
            f"The table holds one asset's open, high, low and close, or other fields: "
            f"{some(names)}. Give a column of closing prices for each of several assets."
        )
