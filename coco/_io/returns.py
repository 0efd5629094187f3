"""From a wide table to returns, so that no move is lost or booked to a period that lacks it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coco._core import (
    Array,
    InputError,
    some,
    warn,
)
from coco._io import units
from coco._io.calendar import LONGEST_HOLIDAY, Calendar, frequency_name
from coco._io.common_dates import common_dates
from coco._io.wide import Wide

_HOLIDAYS = 0.1  # their largest share of the days


@dataclass(frozen=True, eq=False)
class Returns:
    """Tables of periods x assets."""

    calendar: Calendar
    assets: pd.Index
    values: Array
    quotes: pd.DataFrame  # the prices or returns that were given, to tell who was listed
    spans: Array | None = None  # how many periods each return covers


def returns_of(wide: Wide, values: str, frequency: str | None) -> Returns:
    """From a table of any of the `units.VALUES`."""
    if values == "prices":
        return _of_prices(wide, frequency)
    table = pd.DataFrame(units.in_decimals(wide.values, None, values, wide.calendar)[0])
    calendar, growth = _in_periods(wide, 1 + table, table.abs().to_numpy() > 0, frequency, "prod")
    if frequency or calendar is not wide.calendar:
        table = growth - 1
    return Returns(calendar, wide.assets, table.to_numpy(), table)


def _of_prices(prices: Wide, frequency: str | None) -> Returns:
    if (negative := (prices.values < 0).any(axis=0)).any():
        raise InputError(
            f"Asset {some(prices.assets[negative])} has a negative price. If these are returns, "
            "say so. If they are CRSP's bid-ask averages, take their absolute values."
        )
    if zeros := (prices.values == 0).sum():
        warn(f"Read {zeros:,} prices of zero as missing.")
    table = pd.DataFrame(np.where(prices.values == 0, np.nan, prices.values))
    moved = (table - table.ffill().shift()).abs().to_numpy() > 0
    calendar, table = _in_periods(prices, table, moved, frequency, "last")
    returns = (table / table.ffill().shift() - 1).to_numpy()
    spans = _spans(calendar, table.notna().to_numpy())
    return Returns(calendar, prices.assets, returns, table, spans)


def _spans(calendar: Calendar, priced: Array) -> Array | None:
    """The periods since each asset's last price. Holidays bring little news, and do not count.

    A gap is a holiday if it is short, and such gaps have been rare so far.
    """

    def since_last_price(clock: Array) -> Array:
        times = pd.DataFrame(np.where(priced, clock.astype(np.float32)[:, None], np.nan))
        return np.fmax((times - times.ffill().shift()).to_numpy(), 1)

    spans = since_last_price(calendar.clock())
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
    wide: Wide, table: pd.DataFrame, moved: Array, frequency: str | None, how: str
) -> tuple[Calendar, pd.DataFrame]:
    """The table's rows, joined by `how` into whole periods of the frequency, or common dates."""
    calendar = wide.calendar
    longer, groups, over = calendar.coarser(frequency) if frequency else (calendar, None, True)
    if longer is calendar and calendar.has_own_dates:
        longer, groups, over = common_dates(calendar, wide.assets, table.notna().to_numpy(), moved)
    if longer is calendar:
        return calendar, table
    table = table.groupby(groups).agg(how, min_count=1)
    if over:
        return longer, table
    warn(
        f"The last {frequency_name(longer.per_year)} period is not over, so its "
        f"{np.sum(groups == len(table) - 1)} rows are left out. It is the one to forecast."
    )
    if len(table) == 1:
        raise InputError(f"The table has no whole {frequency} period. Choose a higher frequency.")
    return longer.head(-1), table.iloc[:-1]
