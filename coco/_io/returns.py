"""From a wide table to returns, so that no move is lost or booked to a period that lacks it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coco._core import (
    Array,
    InputError,
    PanelArrays,
    check_memory,
    in_threads,
    one_blas_thread,
    some,
    warn,
)
from coco._io import diagnostics, units
from coco._io.calendar import LONGEST_HOLIDAY, Calendar, frequency_name
from coco._io.characteristics import balanced_constant, from_returns, unit_ranks
from coco._io.common_dates import common_dates
from coco._io.wide import Wide

_HOLIDAYS = 0.1  # their largest share of the days


_MEMORY = 61  # months that the characteristics look back
_BLOCK = 100_000  # cells of the table at a time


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
    numbers = wide.values if values == "percent" else units.without_codes(wide.values, of_crsp=True)
    if values == "returns":
        units.check_gross(numbers, refuse=True)
    table = pd.DataFrame(units.in_decimals(numbers, values, wide.calendar)[0])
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


def derived_arrays(returns: Returns, last: int | None = None) -> PanelArrays:
    """An asset has a row if it was listed, and had a return, before the period began.

    After a long gap it has one too, with neutral covariates, so that the move is not lost. The last
    rows are those of the next period. `last` keeps only so many periods.
    """
    following = pd.DataFrame(returns.values).shift(-1).to_numpy()
    entered = np.logical_or.accumulate(~np.isnan(returns.values))
    # Exchanges have holidays of their own, so a few days without a value delist nobody.
    daily, quotes = returns.calendar.is_daily, returns.quotes
    universe = (
        entered & (quotes.ffill(limit=LONGEST_HOLIDAY) if daily else quotes).notna().to_numpy()
    )
    has_row = universe | (entered & ~np.isnan(following))
    if len(periods := np.flatnonzero(has_row.any(axis=1))) < 2:
        raise InputError("The table is too short to derive anything from. Give more periods.")
    has_row[: periods[-(last or 0) :][0]] = False
    before, codes = np.nonzero(has_row)
    names, z = _covariates(returns, universe, before, codes)
    rows = returns.assets, codes, following[before, codes], z, names
    arrays = returns.calendar.extended().with_rows(before + 1, *rows)
    spans = pd.DataFrame(returns.spans).shift(-1, fill_value=1).to_numpy(float)
    if spans.size and (spans := spans[before, codes]).max() > 1:
        arrays = replace(arrays, spans=spans)
    diagnostics.review(arrays)
    return arrays


def _covariates(
    returns: Returns, universe: Array, before: Array, codes: Array
) -> tuple[tuple[str, ...], Array]:
    """The characteristics at each row's period `before`, ranked among the assets listed then."""
    per_month = max(round(returns.calendar.per_year / 12), 1)
    first = max(before[0] - _MEMORY * per_month, 0)
    table = pd.DataFrame(returns.values[first:])
    market = table.mean(axis=1)
    names = [name for name, _ in from_returns(table.iloc[:1, :1], market, per_month)]
    check_memory(
        len(codes) * len(names), "The characteristics", "Choose a lower frequency, or fewer assets."
    )
    covariates = np.full((len(codes), len(names) + 1), np.nan)
    rows = np.flatnonzero(universe[before, codes])
    rows = rows[np.argsort(codes[rows], kind="stable")]
    width = max(_BLOCK // len(table), 1)
    starts = range(0, table.shape[1], width)
    blocks = np.split(rows, np.searchsorted(codes[rows], starts[1:]))

    def derive(start: int) -> None:
        own, past = blocks[start // width], table.iloc[:, start : start + width]
        cells = (codes[own] - start) * len(table) + before[own] - first
        found = np.array(
            [c.to_numpy().T.take(cells) for _, c in from_returns(past, market, per_month)]
        )
        # Rounding keeps sums that are equal in theory tied in practice.
        covariates[own, :-1] = np.where(np.isfinite(found), found, np.nan).round(12).T

    def rank(block: Array) -> None:
        block[:] = unit_ranks(block)

    with one_blas_thread() as threads:
        in_threads(derive, starts, min(threads, 4))
        used = ~np.isnan(covariates).all(axis=0)
        in_threads(rank, np.split(covariates, 1 + np.flatnonzero(np.diff(before))), min(threads, 4))
    # It counts those that the history is too short for, so that it does not depend on later data.
    covariates[:, -1], used[-1] = balanced_constant(len(names)), True
    kept = tuple(np.array([*names, "constant"])[used].tolist())
    return kept, covariates if used.all() else np.ascontiguousarray(covariates[:, used])
