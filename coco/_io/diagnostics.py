"""What is legal in a panel, but looks like a mistake."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from coco._core import (
    Array,
    PanelArrays,
    evenly,
    positions_of,
    some,
    usual_window,
    warn,
)
from coco._core.checks import fullest_period
from coco._core.columns import compact
from coco._io.calendar import calendar_of
from coco._io.rows import is_persistent

# Vendors' codes for a missing value, also as they look after a conversion from percent.
_CODES = np.outer([-55, -66, -77, -88, -99, -99.9, -99.99, -999, -999.99, -9999], [1, 0.01])
_CODE_NAME = re.compile(
    r"(crsp|comp)?(h?sic(\d|cd|h)?|naics[h\d]?|gics\w*|g(sector|group|ind|subind)|icb|ff\d\d?|"
    r"h?exch(cd|g)|shrcd|industry|sector|country)(code|id)?"
)
_PLAUSIBLE_LOSSES = (-0.55, -0.66, -0.77, -0.88, -0.99)


# In multiples of the asset's median move, which is about two thirds of a standard deviation.
_SUSPECT, _WILD = 12, 30
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_MOST_NAMED = 5


def review(arrays: PanelArrays, where: Callable[[int], str] | None = None) -> None:
    """All that concerns certain rows, named by `where` they stood, or else by asset and date."""
    if len(gaps := np.flatnonzero(np.diff(calendar_of(arrays).clock()) != 1)):
        warn(
            f"The calendar has {len(gaps)} gaps or irregular steps, the first after "
            f"{arrays.dates.astype(str)[gaps[0]]}. Windows count the periods that are present."
        )
    returns = arrays.returns.copy()
    if where is None:
        _warn_about_halts(arrays)
        returns[_warn_about_ticks(arrays)] = np.nan
    # The loss is quartic in returns, so one missing-value code or bad tick decides a whole fit.
    if len(rows := _wild(returns)):
        name = where(rows[0]) if where else f"The return of {_place(arrays, rows[0])}"
        warn(
            f"{name}: {returns[rows[0]]:g} looks like a bad tick or a code for a missing value "
            f"({len(rows)} rows do). It is kept, and can dominate a fit. Correct it, or leave the "
            "cell empty."
        )
    _warn_about_histories(arrays)


def _warn_about_halts(arrays: PanelArrays) -> None:
    if arrays.spans is None or not len(rows := np.flatnonzero(arrays.spans > 1)):
        return
    longest = rows[arrays.spans[rows].argmax()]
    warn(
        f"Asset {some(arrays.assets_of(rows).unique())} has gaps in its prices ({len(rows):,} in "
        f"all). The longest ends with {arrays.returns[longest]:+.1%} over "
        f"{arrays.spans[longest]:.0f} periods, for {_place(arrays, longest)}. Such a move is "
        "booked when the price is back, and a fit scales it to one period."
    )


def _by_asset(arrays: PanelArrays, values: Array) -> Any:
    """Each period's value, for each asset's periods with a return."""
    known = ~np.isnan(arrays.returns)
    return pd.Series(values.repeat(arrays.sizes)[known], arrays.codes[known]).groupby(level=0)


def warn_about_sparse_assets(arrays: PanelArrays) -> None:
    """Warn of assets that report less often than the others. Their returns may cover more."""
    steps = _by_asset(arrays, np.arange(len(arrays))).diff()
    gaps = steps.groupby(level=0).agg(["count", "min", "std"])
    regular = (gaps["count"] >= 8) & (gaps["min"] > 1) & (gaps["std"] < gaps["min"] / 4)
    if 1 < arrays.periods_per_year <= 12:  # nobody reports every five months
        regular &= arrays.periods_per_year % gaps["min"] == 0
    if len(sparse := gaps.index[regular]):
        warn(
            f"Asset {some(arrays.assets[sparse])} has a return only every few periods. Each "
            "is taken for one period's, so if they cover more, its risk comes out too high. Then "
            "compound all assets to that frequency (--frequency)."
        )


def warn_about_missing_returns(arrays: PanelArrays) -> None:
    """A last period without any return is the one to forecast, and no cause for concern."""
    missing, last_start = np.isnan(arrays.returns), arrays.offsets[-2]
    if count := int(missing[: last_start if missing[last_start:].all() else None].sum()):
        warn(
            f"{count} rows have a missing return. They count in ranks and get forecasts, "
            "but are dropped from fits and scores."
        )


def warn_about_late_rows(arrays: PanelArrays) -> None:
    """Signals can run on past the last return, and the last period is then not the next."""
    paid = positions_of(arrays)[~np.isnan(arrays.returns)]
    if len(paid) and (ahead := len(arrays) - 1 - paid[-1]) > 1:
        dates = arrays.dates.astype(str)
        warn(
            f"The returns end with {dates[paid[-1]]}, but the rows run on for {ahead} periods. A "
            f"forecast is for the last, {dates[-1]}. For {dates[paid[-1] + 1]}, remove the later "
            "rows, and with a lag all that follow the last return."
        )


def _wild(returns: Array) -> Array:
    """The rows that lie far from all others, the farthest first."""
    values, places, counts = np.unique(returns, return_inverse=True, return_counts=True)
    total, is_code = np.isfinite(returns).sum(), np.isin(values.round(6), _CODES.round(6))
    is_code &= ~np.isin(values, _PLAUSIBLE_LOSSES) | (counts > max(2, total / 1000))
    # A filler can take up any share of the rows, so it must not set the scale.
    ordinary = returns[(~is_code & (counts <= total / 10) & np.isfinite(values))[places]]
    if len(ordinary) < 10:
        return places[:0]
    centre = np.median(ordinary)
    distance, scale = np.abs(returns - centre), np.quantile(np.abs(ordinary - centre), 0.75)
    rows = np.flatnonzero((distance > np.where(is_code, 3, 100)[places] * scale) & (scale > 0))
    return rows[np.argsort(-distance[rows], kind="stable")]


def _warn_about_histories(arrays: PanelArrays) -> None:
    """Warn of outcomes that move like levels, and of assets whose returns were filled in."""
    order = np.argsort(arrays.codes, kind="stable")
    order = order[~np.isnan(arrays.returns[order])]
    x, codes = arrays.returns[order], arrays.codes[order]
    if len(set(x[evenly(len(x), 20_000)])) < 10:  # a count or a category repeats by nature
        return
    if is_persistent(x, codes, 0.9):
        warn(
            "The returns barely change from one period to the next, as prices do. If they are "
            "prices, convert them to returns. Any other outcome can be used as it is."
        )
        return
    length = usual_window(arrays.periods_per_year) // 16  # six months, or 31 days
    repeats = (np.diff(x) == 0) & (np.diff(codes) == 0)
    if len(rows := order[np.flatnonzero(np.convolve(repeats, np.ones(length - 1)) == length - 1)]):
        warn(
            f"Asset {some(arrays.assets_of(rows).unique())} has one return "
            f"({arrays.returns[rows[0]]:g}) for {length} or more periods in a row (as for "
            f"{_place(arrays, rows[0])}), and will look almost riskless. If it was not traded "
            "then, leave those cells empty or drop the rows."
        )


def warn_about_identifiers(arrays: PanelArrays) -> None:
    """Warn of whole numbers that are no quantities: industries' codes, and identifiers."""
    fullest = fullest_period(arrays)
    kinds = fullest.nunique()[~(fullest % 1 > 0).any()]
    names = pd.Series(arrays.columns)[kinds.index[kinds > 2]]
    if (coded := names.map(compact).map(_CODE_NAME.fullmatch).notna()).any():
        warn(
            f"Covariate {some(names[coded])} is a code, such as an industry's, and was taken for a "
            "quantity. For dummies, name it in categories, or else in exclude."
        )
    if suspects := [
        name
        for j, name in names[~coded].items()
        if len(arrays) >= 3
        and kinds[j] > max(0.9 * fullest[j].count(), 4)
        and pd.Series(arrays.covariates[:, j]).groupby(arrays.codes).nunique().mean() < 1.05
    ]:
        warn(
            f"Covariate {some(suspects)} looks like an identifier: a whole number that differs "
            "between assets and never changes. If it is one, name it in exclude."
        )


def _place(arrays: PanelArrays, row: int) -> str:
    date = arrays.dates[[np.searchsorted(arrays.offsets, row, "right") - 1]].astype(str)[0]
    return f"{str(arrays.assets[arrays.codes[row]])!r} on {date}"


def _warn_about_ticks(arrays: PanelArrays) -> list[int]:
    """Name the moves that are more likely faults of the data than news. Returns their rows."""
    if not np.nanmedian(np.abs(np.append(arrays.returns, 0))) < 0.3:  # no decimal returns
        return []
    logs = np.log1p(np.where(arrays.returns > -1, arrays.returns, np.nan))
    sizes, usual, positions = np.abs(logs), _usual_moves(arrays, logs), positions_of(arrays)
    suspects = np.flatnonzero(sizes > np.maximum(_SUSPECT * usual, 0.05))
    suspects = suspects[np.argsort(arrays.codes[suspects], kind="stable")].tolist()

    causes, undoing = {}, list[int]()
    for row, other in pairwise(suspects + suspects[:1]):
        if row in undoing[-1:]:
            continue
        soon = (
            arrays.codes[other] == arrays.codes[row] and 0 < positions[other] - positions[row] < 6
        )
        if soon and abs(logs[row] + logs[other]) < min(0.2 * sizes[row], 6 * usual[row]):
            likely = "probably" if sizes[row] > 0.25 else "either news or"
            causes[row] = f"which is soon undone, so {likely} a bad tick"
            undoing.append(other)
        elif cause := _cause(logs[row], usual[row]):
            causes[row] = cause

    if rows := sorted(causes, key=lambda row: -sizes[row]):
        named = [
            f"{_place(arrays, row)} moves by {arrays.returns[row]:+,.0%}, {causes[row]}"
            for row in rows[:_MOST_NAMED]
        ]
        if rest := rows[_MOST_NAMED:]:
            named.append(
                f"and {len(rest)} more, of {some(arrays.assets_of(np.array(rest)).unique())}"
            )
        warn(
            f"Check these moves: {'; '.join(named)}. They are kept as they are. "
            "Correct any that is wrong, or leave the asset out."
        )
    return rows + undoing


def _usual_moves(arrays: PanelArrays, logs: Array) -> Array:
    """For each row: its asset's median move, more after a gap, and up to thrice that in a crash."""
    root = 1 if arrays.spans is None else np.sqrt(arrays.spans)
    sizes = pd.Series(np.where(logs != 0, np.abs(logs) / root, np.nan))
    by_asset = sizes.groupby(arrays.codes)
    own = by_asset.transform("median").where(by_asset.transform("count") >= 10, sizes.median())
    by_period = (sizes / own).groupby(positions_of(arrays))
    crash = by_period.transform("median").where(by_period.transform("count") >= 5, 1)
    return (own * crash.clip(1, 3) * root).to_numpy()


def _cause(log: float, usual: float) -> str | None:
    size = abs(log)
    if min(abs(size - np.log(100)), abs(size - np.log(1000))) < 0.1:
        return "probably a change of units, such as from pence to pounds"
    ratio = _SPLITS[np.abs(size - np.log(_SPLITS)).argmin()]
    # News moves a price by a third far more often than by nine tenths.
    if abs(size - np.log(ratio)) < min(5 * usual, 0.1 * size, 0.25) and (log < 0 or ratio >= 2):
        new, old = sorted(ratio.as_integer_ratio(), reverse=bool(log < 0))
        likely = "probably" if ratio >= 3 else "either news or"
        return f"{likely} an unadjusted {new}-for-{old} split"
    if size > max(_WILD * usual, 0.4):
        return "either news or a bad tick, a split or a payout that was not adjusted for"
    return None
