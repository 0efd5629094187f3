"""A user's file, in whichever layout, as a panel that is ready to fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from coco._base import InputError, check_choice, some
from coco._data.files.cells import compact, find_column
from coco._data.files.delimited import NoHeaderError
from coco._data.files.fields import CLOSES, has_values
from coco._data.files.licensed import CRSP_COLUMN, legacy_returns, without_codes
from coco._data.files.tables import read_table
from coco._data.files.wide import read_wide
from coco._data.panel import doubts
from coco._data.panel.calendar import FREQUENCIES, frequency_name
from coco._data.panel.columns import is_label, numbers
from coco._data.panel.derived import derived_arrays
from coco._data.panel.long import long_arrays
from coco._data.panel.panel import Panel, lagged_panel
from coco._data.panel.read import with_text_keys
from coco._data.panel.returns import of_prices, of_returns
from coco._data.panel.wide import Wide
from coco.datasets._prepare import prepared

Window = Callable[[int], int]  # from the periods of a year to those that will be fitted

VALUES = ("prices", "returns", "percent", "decimals", "gross")
_DATES = ("date", "mthcaldt", "dlycaldt")
_ASSETS = ("asset", "permno", "ticker", "symbol", "id", "name")  # tickers change, and are reused
_RETURNS = ("ret", "return", "returns", "mthret", "dlyret")
_PRICES = (*CLOSES, "price", "prc")
_FOR_COVARIATES = ("covariates", "categories", "unranked", "raw", "lag")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file. These are the commands' options."""

    date: str = "date"
    asset: str = "asset"
    returns: str = "ret"
    prices: str | None = None
    values: str | None = None
    covariates: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    categories: Sequence[str] = ()
    unranked: Sequence[str] = ()
    raw: bool = False
    lag: int = False
    frequency: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.values is not None:
            check_choice("values", self.values, VALUES)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))


@dataclass(frozen=True)
class Loaded:
    panel: Panel
    assumed: str | None = None  # what was taken for granted, if the covariates were derived


def load_file(path: Path, how: Reading, window: Window | None = None) -> Loaded:
    """With a `window`, the panel may lack earlier periods, and no warning concerns those."""
    table, asset = _long_table(path, how)
    if table is None:
        return _derive(path, _wide(path, how), "a wide table", how, window)

    if how.date == "date":
        how = replace(how, date=_first_of(table, _DATES) or how.date)
    returns = _first_of(table, _RETURNS) if how.returns == "ret" else how.returns
    prices = how.prices or (None if returns else _first_of(table, _PRICES))
    keys = [how.date, asset, prices or returns or how.returns]
    if not prices and _has_covariates(table, keys, how):
        return Loaded(_with_covariates(table, keys, how, window))

    if compact(asset) == "permno" and not prices:
        table = without_codes(table, keys[2])
        if compact(keys[2]) == "ret" and "dlret" in table:
            table = table.assign(ret=legacy_returns(table))
    wide = Wide.of_long(table, keys, how.date_format, how.decimal)
    how = replace(how, values="prices" if prices else how.values or "returns")
    return _derive(path, wide, f"a long table, of which only {keys[2]!r} is used,", how, window)


def _with_covariates(
    table: pd.DataFrame, keys: list[str], how: Reading, window: Window | None
) -> Panel:
    if how.values == "gross":
        column = find_column(table.columns, keys[2], "returns")
        table = table.assign(**{str(column): numbers(table, [column], [], how.decimal)[column] - 1})
    elif how.values is not None:
        raise InputError("--values is for files without covariates. For prices, use --prices.")
    options = how.covariates, how.exclude, how.categories, how.date_format
    table = with_text_keys(table, *keys)
    arrays = long_arrays(table, keys, *options, decimal=how.decimal, reviewed=not window)
    panel = lagged_panel(arrays, how.lag)
    if window:
        per_year = FREQUENCIES[how.frequency] if how.frequency else panel.periods_per_year
        used = panel.arrays[-(window(per_year) + 1) * max(panel.periods_per_year // per_year, 1) :]
        doubts.warn_about_missing_returns(used)
        doubts.review(used)
    panel = panel if how.frequency is None else panel.compounded(how.frequency)
    groups = tuple(f"{find_column(table.columns, name, 'categories')}=" for name in how.categories)
    dummies = [name for name in panel.columns if name.startswith(groups)]
    return panel if how.raw else prepared(panel, [*how.unranked, *dummies])


def _long_table(path: Path, how: Reading) -> tuple[pd.DataFrame | None, str]:
    """The table and its column of assets, unless the file is wide."""
    names = _ASSETS if how.asset == "asset" else (how.asset,)
    must_be_long = how.asset != "asset" or how.returns != "ret" or how.prices or how.covariates
    try:
        dates = _DATES if how.date == "date" else (how.date,)
        keys = [*dates, *names, how.prices or how.returns]
        table = read_table(path, keys, how.encoding, least=1 if must_be_long else 2)
    except NoHeaderError:
        if must_be_long:
            raise
        return None, ""
    asset = _first_of(table, names)
    if must_be_long or _first_of(table, ("asset", "ret")):
        return table, asset or how.asset
    # ID and NAME are tickers too, so it takes a column of values to make the table long.
    is_long = asset and _first_of(table, _RETURNS + _PRICES)
    return (table, str(asset)) if is_long else (None, "")


def _first_of(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    """The first of these columns that has values, or else the first that there is."""
    present = {compact(name): name for name in table.columns}
    found = [present[compact(name)] for name in names if compact(name) in present]
    filled = (name for name in found if has_values(table[[name]].iloc[:, 0]))
    return next(filled, found[0] if found else None)


def _has_covariates(table: pd.DataFrame, keys: list[str], how: Reading) -> bool:
    taken = set(map(compact, [*keys, *how.exclude]))
    if compact(keys[1]) == "permno" and not any(getattr(how, flag) for flag in _FOR_COVARIATES):
        taken |= set(filter(CRSP_COLUMN.fullmatch, map(compact, table.columns)))
    others = (column for name, column in table.items() if compact(name) not in taken)
    return bool(how.covariates or how.categories or any(not is_label(c) for c in others))


def _wide(path: Path, how: Reading) -> Wide:
    table = read_wide(path, how.encoding)
    level = table.columns.nlevels - 1
    for name in how.exclude:
        found = find_column(table.columns.unique(level), name, "exclusion")
        table = table.drop(columns=found, level=level or None)
    return Wide.of_frame(table, how.date_format, how.decimal)


def _derive(path: Path, wide: Wide, layout: str, how: Reading, window: Window | None) -> Loaded:
    import pyarrow

    pyarrow.default_memory_pool().release_unused()  # the cells' text, which Arrow would keep
    if given := [f"--{flag}" for flag in _FOR_COVARIATES if getattr(how, flag)]:
        raise InputError(
            f"The covariates of {path.name} are derived from its past, lagged and ranked. "
            f"Leave out {some(given)}."
        )
    values = how.values or ("prices" if wide.holds_prices() else "returns")
    if values == "prices":
        returns = of_prices(wide, how.frequency)
    else:
        wide = replace(wide, values=wide.values - 1) if values == "gross" else wide
        percent = {"percent": True, "decimals": False, "gross": False}.get(values)
        returns = of_returns(wide, percent, how.frequency)
    last = window(returns.calendar.per_year) + 1 if window else None
    panel = Panel(derived_arrays(returns, last))
    frequency = frequency_name(wide.calendar.per_year) if wide.calendar.is_dated else "undated"
    kind = "prices" if values == "prices" else "returns"
    return Loaded(
        panel,
        f"Read {path.name} as {layout} of {frequency} {kind} of {len(wide.assets):,} assets, and "
        f"derived {len(panel.columns) - 1} covariates from their past.",
    )
