"""From a wide table to returns, so that no move is lost or booked to a period that lacks it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coco._base import Array, InputError, some, warn
from coco._data.files.licensed import MISSING_CODES
from coco._data.panel.calendar import Calendar, frequency_name, trading_weeks, weekdays
from coco._data.panel.doubts import looks_gross
from coco._data.panel.wide import Wide

_LONGEST_HOLIDAY = 5  # trading days without a price, after which an asset gets no forecast
_HOLIDAYS = 0.1  # their largest share of the days


@dataclass(frozen=True, eq=False)
class Returns:
    """Tables of periods x assets."""

    calendar: Calendar
    assets: pd.Index
    values: Array
    listed: Array  # at the period's end
    spans: Array | None = None  # how many periods each return covers


def of_prices(prices: Wide, frequency: str | None) -> Returns:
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
    return Returns(calendar, prices.assets, returns, _listed(calendar, table), spans)


def of_returns(returns: Wide, percent: bool | None, frequency: str | None) -> Returns:
    """From returns in either unit."""
    if not percent:
        returns = _without_codes(returns)
    if percent is None and looks_gross(returns.values):
        raise InputError(
            "The returns lie around 1, as gross returns (1 + r) do. Subtract 1, or say what they "
            "are with --values: gross, percent or decimals."
        )
    if percent is None and (percent := _looks_like_percent(returns)):
        warn("The returns look like percent, and were divided by 100.")
    table = pd.DataFrame(returns.values / (100 if percent else 1))
    moved = table.abs().to_numpy() > 0
    calendar, growth = _in_periods(returns, 1 + table, moved, frequency, "prod")
    if frequency is not None or calendar is not returns.calendar:
        table = growth - 1
    return Returns(calendar, returns.assets, table.to_numpy(), _listed(calendar, table))


def _listed(calendar: Calendar, table: pd.DataFrame) -> Array:
    """Exchanges have holidays of their own, so a few days without a value delist nobody."""
    return (table.ffill(limit=_LONGEST_HOLIDAY) if calendar.is_daily else table).notna().to_numpy()


def _spans(calendar: Calendar, priced: Array) -> Array | None:
    """The periods since each asset's last price. Holidays bring little news, and do not count.

    A gap is a holiday if it is short, and such gaps have been rare so far.
    """
    clock = calendar.clock().astype(np.float32)[:, None]
    before = pd.DataFrame(np.where(priced, clock, np.nan)).ffill().shift().to_numpy()
    spans = np.where(priced, np.fmax(clock - before, 1), np.float32(1))
    if calendar.is_daily and (spans > 1).any():
        rows = np.arange(len(clock), dtype=np.float32)[:, None]
        last = pd.DataFrame(np.where(priced, rows, np.nan)).ffill().shift().to_numpy()
        short = (rows - last <= _LONGEST_HOLIDAY + 1) & (spans <= 2 * _LONGEST_HOLIDAY - 1)
        missed, days = (
            pd.DataFrame(short * priced * counts).rolling(250, min_periods=1).sum().to_numpy()
            for counts in (spans - 1, spans)
        )
        spans[short & (missed <= 2 * _LONGEST_HOLIDAY + _HOLIDAYS * days)] = 1
    return spans if (spans > 1).any() else None


def _without_codes(returns: Wide) -> Wide:
    """Among decimal returns, CRSP's -66 and its like can only stand for a missing one."""
    coded = np.isin(returns.values, MISSING_CODES)
    rest = replace(returns, values=np.where(coded, np.nan, returns.values))
    if not coded.any() or (rest.values < -1).any():
        return returns
    warn(f"Read {coded.sum():,} codes, such as {returns.values[coded][0]:g}, as missing.")
    return rest


def _looks_like_percent(returns: Wide) -> bool:
    """Decimal returns are never below -1, and rarely move by 80% a year."""
    known = returns.values[np.isfinite(returns.values) & (returns.values != 0)]
    if not len(known):
        return False
    per_year = returns.calendar.per_year if returns.calendar.is_dated else 12
    limit = max(0.8 / np.sqrt(per_year), 0.08)
    return bool(np.mean(known < -1) > 0.01 or np.median(np.abs(known)) > limit)


def _in_periods(
    wide: Wide, table: pd.DataFrame, moved: Array, frequency: str | None, how: str
) -> tuple[Calendar, pd.DataFrame]:
    """The table's rows, joined by `how` into whole periods of the frequency."""
    calendar = wide.calendar
    if calendar.is_daily and frequency in (None, "daily"):
        return _in_trading_days(wide, table, moved, how)
    if frequency is None:
        return calendar, table
    longer, groups, complete = calendar.coarser(frequency)
    table = table.groupby(groups).agg(how, min_count=1)
    if complete:
        return longer, table
    warn(
        f"The last {frequency} period is not over, so its {(groups == groups[-1]).sum()} "
        f"{frequency_name(calendar.per_year)} rows are left out. It is the one to forecast."
    )
    if len(table) == 1:
        raise InputError(f"The table has no whole {frequency} period. Choose a higher frequency.")
    return longer.head(-1), table.iloc[:-1]


def _in_trading_days(
    wide: Wide, table: pd.DataFrame, moved: Array, how: str
) -> tuple[Calendar, pd.DataFrame]:
    """On the week of most assets that have a weekend. Any other day joins the next of that week."""
    days = weekdays(wide.calendar.periods)
    weeks = trading_weeks(np.array([moved[days == day].sum(axis=0) for day in range(7)]).T)
    resting = weeks[np.isin(weeks.sum(axis=1), (5, 6))]
    if not len(resting):
        return wide.calendar, table
    kinds, counts = np.unique(resting, axis=0, return_counts=True)
    week = kinds[counts.argmax()]
    followers = (weeks == week).all(axis=1)
    priced = table.notna().to_numpy()[:, followers].sum(axis=1)
    extra_session = moved[:, followers].sum(axis=1) > np.maximum(priced, 0.2 * priced.max()) / 2
    if (kept := week[days] | extra_session).all():
        return wide.calendar, table
    names = " and ".join(wide.calendar.dates[~kept].day_name().unique())
    if (others := moved[~kept].any(axis=0)).any():
        warn(
            f"Asset {some(wide.assets[others])} trades on {names}, and {followers.sum():,} assets "
            "do not. Its moves on those days count towards the next trading day."
        )
    else:
        warn(f"Left out the rows of {names}, on which nothing moves.")
    table = table.groupby(np.cumsum(kept) - kept).agg(how, min_count=1)
    return Calendar.of_days(wide.calendar.periods[kept]), table.iloc[: kept.sum()]
