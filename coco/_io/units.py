"""From returns as a table has them to decimals. Files, frames and factors all take these rules."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from coco._core import Array, InputError, counted, evenly, some, warn
from coco._core.columns import compact
from coco._io.calendar import Calendar
from coco._io.options import Reading
from coco._io.rows import is_persistent

CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_MISSING_CODES = (-99.99, -999, -9999)
_DOUBTFUL = 0.8  # a median move, scaled to a year. As a decimal it means a volatility of 120%
_OTHER_UNITS = 40  # a ratio between moves. Percent make it 100, and a crisis under 20.
_OTHER_ASSETS = 60  # the same between assets, since a stock moves 50 times as much as a short bond
_RUN = 11  # periods whose moves are compared with those of the run before


def without_codes(values: Array, how: Reading, of_crsp: bool = False) -> Array:
    """With vendors' codes emptied, unless true values reach that far too.

    Among decimal returns, CRSP's -66 and its like can only be codes. Among percent they are losses.
    """
    if compact(how.returns) in map(compact, how.trust) or not np.any(values <= CRSP_CODES[0]):
        return values
    coded = np.isin(values, CRSP_CODES if of_crsp else _MISSING_CODES)
    if not coded.any() or (values[~coded] < (-2 if of_crsp else -100)).any():
        return values
    whose = ("of CRSP's codes",) * 2 if of_crsp else ("vendor's code", "vendors' codes")
    warn(f"Read {counted(coded.sum(), *whose)}, such as {values[coded][0]:g}, as missing.")
    return np.where(coded, np.nan, values)


def covariate_without_codes(values: Array, name: Hashable, how: Reading) -> Array:
    """A covariate may have any scale, so a code must lie far below all its other values."""
    if compact(name) in map(compact, how.trust) or not np.any(values < -99):
        return values
    coded = np.isin(values, np.array(_MISSING_CODES, values.dtype))
    if not coded.any() or (values[~coded] < values[coded].max() / 2).any():
        return values
    rows = counted(coded.sum(), "row")
    warn(f"Read the code {values[coded][0]:g} as missing in {rows} of {name!r}.")
    return np.where(coded, np.nan, values)


def in_decimals(
    returns: Array,
    how: Reading,
    calendar: Calendar,
    assets: pd.Index,
    cells: tuple[Array, Array] | None = None,
) -> tuple[Array, float]:
    """The returns, and what a move was multiplied by.

    They are a table of periods x assets, or a long table's rows with their `cells` in such a one.
    """
    values = how.values
    if values != "percent":
        returns = without_codes(returns, how, of_crsp=True)
    if values in (None, "returns"):
        doubtful = _DOUBTFUL / np.sqrt(calendar.per_year if calendar.is_dated else 12)
        if len(np.unique(returns[returns < -1])) > 2:  # so some are no decimals, and no one code
            _refuse_mixed(_sample(returns, cells, calendar, assets), doubtful)
        values = _judged(returns, None if cells is None else cells[1], doubtful)
    if values == "percent":
        return returns / 100, 0.01
    return returns - (values == "gross"), 1.0


def _sample(
    returns: Array, cells: tuple[Array, Array] | None, calendar: Calendar, assets: pd.Index
) -> pd.DataFrame:
    """A table of dates x some assets, without the returns of zero."""
    chosen = evenly(len(assets), 300)
    if cells is None:
        table = returns[:, chosen]
    else:
        positions, codes = cells
        rows = np.isin(codes, chosen)
        table = np.full((len(calendar.dates), len(chosen)), np.nan)
        table[positions[rows], np.searchsorted(chosen, codes[rows])] = returns[rows]
    return pd.DataFrame(table, calendar.dates.astype(str), assets[chosen]).where(table != 0)


def _refuse_mixed(table: pd.DataFrame, doubtful: float) -> None:
    """Percent in some periods or for some assets, and decimals elsewhere, as a merge leaves it."""
    table = table.loc[:, (table.count() >= 10) & (table.lt(0).sum() > 0.1 * table.count())]
    usual = table.abs().median()
    levels = (table.abs() / usual).median(axis=1).dropna()
    runs = np.log(levels).rolling(_RUN, center=True).median()
    jumps = runs.diff(_RUN).abs().shift(-(_RUN // 2))
    is_wild = (levels > _OTHER_UNITS) & (table.where(table < -1).nunique(axis=1) > 2)
    large = usual[usual > doubtful]
    if jumps.max() > np.log(_OTHER_UNITS):
        where = f"change their size about a hundredfold around {jumps.idxmax()}"
    elif is_wild.any() and usual.median() < doubtful:
        where = f"of {some(is_wild.index[is_wild], 3)} are far larger than the others"
    elif len(large) and (usual < large.median() / _OTHER_ASSETS).mean() >= 0.5:
        where = f"of {some(large.index)} are far larger than the others"
    else:
        return
    raise InputError(
        f"The returns {where}, as where percent and decimals are mixed. Give all in one unit. If "
        "they are, say which with values (--values): percent or decimals."
    )


def _judged(returns: Array, codes: Array | None, doubtful: float) -> str:
    """Decimals or percent, where their size leaves no doubt. Anything else is refused."""
    known = returns[np.abs(returns) > 0]
    lows, counts = np.unique(known[known < -1], return_counts=True)
    known = known[
        ~np.isin(known, lows[counts > max(counts.sum() / 2, 2)])
    ]  # a filler, such as -9.99
    if len(known) < 20 and np.all(np.abs(known) <= 1):  # too few to doubt
        return "decimals"
    size = np.median(np.abs(known))
    losses, doubled, ruined = np.mean(known < 0), np.sum(known > 1), np.sum(known < -1)
    # Wild decimal returns, as of coins and options, often lose, but stop at -1. Percent pass it.
    is_wild = losses > 1 / 3 and (doubled > 4 + 50 * ruined or (doubled and not ruined))
    if is_wild or (size <= max(doubtful, 0.08) and ruined <= 0.01 * len(known)):
        return "decimals"

    if losses < 0.02 and abs(np.median(known) - 1) < 0.15:
        seem, option = "lie around 1, as gross returns (1 + r) do", "gross"
    elif codes is not None and is_persistent(returns, codes, 0.5):
        seem, option = "change slowly, as prices do, or returns that overlap", "prices"
    # Calm assets beside others lower the median. Even as a log return, -3 is a loss of 95%.
    elif (
        losses >= 0.02
        and (size > 2 * doubtful or np.mean(known < -3) > 0.02)
        and np.mean(known < -100) < 0.01
    ):
        warn(
            "The returns look like percent, and were divided by 100. If they are not, say "
            "--values decimals."
        )
        return "percent"
    else:
        seem, option = "are large for decimals, and may be percent", "percent"
    raise InputError(
        f"The returns {seem}. Say what they are with values (--values): {option}, or decimals to "
        "use any outcome as it is."
    )
