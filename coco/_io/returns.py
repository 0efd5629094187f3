"""From a wide table to returns, so that no move is lost or booked to a period that lacks it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from coco._core import Array, Fault, InputError, counted, some, warn
from coco._io import faults, units
from coco._io.calendar import LONGEST_HOLIDAY, Calendar, frequency_name
from coco._io.common_dates import common_dates
from coco._io.history import History
from coco._io.options import Reading
from coco._io.repairs import repaired
from coco._io.wide import Wide

_HOLIDAYS = 0.1  # their largest share of the days


def returns_of(wide: Wide, how: Reading) -> History:
    """From a table of any of the `units.VALUES`."""
    trusted = how.trusted([how.returns], wide.assets)
    if how.values == "prices":
        return _of_prices(wide, how, trusted)
    numbers = units.in_decimals(wide.values, how, wide.calendar, wide.assets)[0]
    calendar, growth = _in_periods(wide, 1 + numbers, np.abs(numbers) > 0, how.frequency, "prod")
    if calendar is not wide.calendar:
        numbers = growth - 1
    return History(calendar, wide.assets, numbers, ~np.isnan(numbers), trusted=trusted)


def checked(history: History, how: Reading) -> History:
    """With the repairs made, and the faults that are left. Every table's returns come here."""
    if str(how.returns) in history.trusted:
        return history
    history = repaired(history)
    found = list(faults.overlaps(history, how.returns))
    if how.values == "prices" or history.calendar.is_daily:  # a month's news can look like a split
        found += faults.splits(history)
    if how.values != "prices":
        found += faults.screens(history, how.returns)
    return replace(history, faults=(*history.faults, *found))


def _of_prices(wide: Wide, how: Reading, trusted: frozenset[str]) -> History:
    if (negative := (wide.values < 0).any(axis=0)).any():
        raise InputError(
            f"Asset {some(wide.assets[negative])} has a negative price. If these are returns, "
            "say so. If they are CRSP's bid-ask averages, take their absolute values."
        )
    prices = _without_zeros(wide, trusted)
    before = _price_before(prices)
    calendar, prices = _in_periods(wide, prices, np.abs(prices - before) > 0, how.frequency, "last")
    if calendar is not wide.calendar:
        before = _price_before(prices)
    returns = prices / before - 1
    unsure = [
        Fault(
            str(wide.assets[asset]),
            f"The price of {str(wide.assets[asset])!r} falls to zero on "
            f"{calendar.dates[[row]].astype(str)[0]}, and stays there. That is a total loss, "
            "unless zero stands for no price: then leave those cells empty.",
            calendar.dates[row],
        )
        for row, asset in np.argwhere(prices == 0)
        if trusted.isdisjoint([str(wide.assets[asset]), how.returns])
    ]
    spans = _spans(calendar, ~np.isnan(prices))
    return History(calendar, wide.assets, returns, prices > 0, spans, trusted, tuple(unsure))


def _price_before(prices: Array) -> Array:
    return pd.DataFrame(prices, copy=False).ffill().shift().to_numpy()


def _without_zeros(wide: Wide, trusted: frozenset[str]) -> Array:
    """A zero is no price, but for one that follows an asset's last price: that may be a failure.

    It is none in a table that also has zeros before assets are listed, unless it is trusted.
    """
    zeros, priced = wide.values == 0, wide.values > 0
    if not zeros.any():
        return wide.values
    has_begun = np.logical_or.accumulate(priced)
    has_ended = has_begun & ~np.logical_or.accumulate(priced[::-1])[::-1]
    failures = zeros & has_ended & (np.cumsum(zeros & has_ended, axis=0) == 1)
    if (zeros & ~has_begun).any():
        failures &= wide.assets.astype(str).isin(trusted)
    blanks = zeros & ~(has_ended & failures.any(axis=0))
    if blanks.any():
        warn(f"Read {counted(blanks.sum(), 'price')} of zero as missing.")
    return np.where(zeros & ~failures, np.nan, wide.values)


def _spans(calendar: Calendar, priced: Array) -> Array | None:
    """The periods since each asset's last price. Holidays bring little news, and do not count.

    A gap is a holiday if it is short, and such gaps have been rare so far.
    """

    def since_last_price(clock: Array) -> Array:
        times = pd.DataFrame(np.where(priced, clock.astype(np.float32)[:, None], np.nan))
        return np.fmax((times - times.ffill().shift()).to_numpy(), 1)

    clock = calendar.clock()
    if np.all(np.diff(clock) == 1) and np.all(
        np.sum(priced[1:] > priced[:-1], axis=0) <= ~priced[0]
    ):
        return None  # no asset is back after a gap
    spans = since_last_price(clock)
    if calendar.is_daily and (spans > 1).any():
        rows = since_last_price(np.arange(len(priced)))
        short = priced & (rows <= LONGEST_HOLIDAY + 1) & (spans < 2 * LONGEST_HOLIDAY)
        missed, days = (
            pd.DataFrame(short * counts).rolling(250, min_periods=1).sum().to_numpy()
            for counts in (spans - 1, spans)
        )
        spans[short & (missed <= 2 * LONGEST_HOLIDAY + _HOLIDAYS * days)] = 1
    return spans if (spans > 1).any() else None


def _in_periods(
    wide: Wide, table: Array, moved: Array, frequency: str | None, join: str
) -> tuple[Calendar, Array]:
    """The table's rows, joined into whole periods of the frequency, or into common dates."""
    calendar = wide.calendar
    longer, groups, over = calendar.coarser(frequency) if frequency else (calendar, None, True)
    if longer is calendar and calendar.has_own_dates:
        longer, groups, over = common_dates(calendar, wide.assets, ~np.isnan(table), moved)
    if longer is calendar:
        return calendar, table
    table = pd.DataFrame(table).groupby(groups).agg(join, min_count=1).to_numpy()
    if over:
        return longer, table
    warn(
        f"The last {frequency_name(longer.per_year)} period is not over, so its "
        f"{np.sum(groups == len(table) - 1)} rows are left out. It is the one to forecast."
    )
    if len(table) == 1:
        raise InputError(f"The table has no whole {frequency} period. Choose a higher frequency.")
    return longer.head(-1), table[:-1]
