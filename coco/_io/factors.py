"""Known factors' returns, read as any wide table is, and matched to a panel's periods."""

from typing import Any

import pandas as pd

from coco._core import InputError, as_pandas, some, warn
from coco._core.columns import compact
from coco._io.calendar import FREQUENCIES, frequency_name
from coco._io.options import Reading
from coco._io.repairs import repaired
from coco._io.returns import returns_of
from coco._io.wide import Wide, read_wide

_ALIKE = 1.3  # the largest ratio between two counts of a year that are one frequency


def factor_table(table: Any, how: Reading) -> pd.DataFrame:
    """In decimals, in the table's order, and without the bill rate."""
    table = _without_bills(table)
    return _in_decimals(read_wide(table, how), table, how)


def factors_on(factors: Any, dates: pd.Index, periods_per_year: float) -> pd.DataFrame:
    """A user's factors in these periods, of which so many make a year. NaN where any is lacking."""
    table = _without_bills(factors)
    wide = read_wide(table, Reading(date_format=None if dates.dtype.kind == "M" else "count"))
    ratio = wide.calendar.per_year / periods_per_year if wide.calendar.is_dated else 1
    frequency = frequency_name(round(periods_per_year)) if ratio > _ALIKE else None
    if frequency not in (None, *FREQUENCIES):
        raise InputError(
            "The factors have several rows in each of the panel's periods. Compound them to its "
            "dates."
        )
    try:
        known = _in_decimals(wide, table, Reading(frequency=frequency))
    except InputError as error:  # its remedy is an option that only a reader has
        raise InputError(
            f"Give the factors as decimal returns, as datasets.read_factors does. {error}"
        ) from error
    if frequency:
        warn(f"Compounded the factors to {frequency} returns.")
    is_weekly = 12 < periods_per_year <= 52 and (frequency or not wide.calendar.has_own_dates)
    if is_weekly and wide.calendar.is_dated:  # they may end the week on another day
        known = known.to_period("W").reindex(dates.to_period("W")).set_axis(dates)
    known = known.reindex(dates)

    lacking = dates[known.isna().any(axis=1)].astype(str)
    if len(lacking) == len(dates) or (len(lacking) and ratio < 1 / _ALIKE):
        raise InputError(
            f"The factors lack the periods {some(lacking, 3)}. Give a row for each of the panel's "
            "periods, at its frequency."
        )
    if len(lacking):
        warn(
            f"The factors lack the periods {some(lacking, 3)}. Used the "
            f"{len(dates) - len(lacking):,} that they have."
        )
    return known


def _without_bills(factors: Any) -> pd.DataFrame:
    table = as_pandas(factors, index="date")
    if not isinstance(table, pd.DataFrame | pd.Series | dict):
        raise InputError(
            f"Give the factors as a table with dates, not as {type(factors).__name__}. "
            "datasets.read_factors reads a file."
        )
    table = pd.DataFrame(table)
    bills = [name for name in table if compact(name) == "rf"]
    if bills:
        warn(f"Left out the column {bills[0]!r}, which is the bill rate and no factor.")
    return table.drop(columns=bills)


def _in_decimals(wide: Wide, table: pd.DataFrame, how: Reading) -> pd.DataFrame:
    returns = repaired(returns_of(wide, how))
    known = pd.DataFrame(returns.values, returns.calendar.dates, returns.assets.rename(None))
    return known[[name for name in table if name in known]]
