"""The free panel of US stocks."""

from itertools import chain
from pathlib import Path

import pandas as pd

from coco._errors import InputError, some, warn
from coco._files.french import five_factors
from coco._files.goyal import macro_predictors
from coco._files.locate import Folder, locate
from coco._files.text import open_bytes
from coco._panel.panel import Panel
from coco.datasets._characteristics import from_returns, from_trading
from coco.datasets._prepare import MACRO_SCALE, assemble, macro_covariates

MONTHLY_FILE = "stocks/us_stocks_monthly.csv.xz"
RETURN_CAP = 3.0
COLUMNS = ["ticker", "month", "ret", "ndays", "retvol", "maxret", "log_dollar_volume"]


def stocks_file(folder: Folder) -> Path:
    return locate(
        folder,
        [MONTHLY_FILE, MONTHLY_FILE.removesuffix(".xz")],
        "Download Boris Marjanovic's 'Huge Stock Market Dataset' from Kaggle, unpack it, and run "
        "`python -m coco make-stocks PATH/Stocks`.",
    )


def stocks(
    folder: Folder = None, *, macro_scale: float = MACRO_SCALE, cap: float | None = RETURN_CAP
) -> Panel:
    """US stocks from 1985 to 2017. **Survivors only**, which inflates returns and Sharpe ratios.

    The covariates are 50 ranks from past returns and trading, a constant, and the eight
    Welch-Goyal predictors as z-scores times ``macro_scale``. ``folder`` defaults to ``COCO_DATA``.

    The source has bad ticks, one of them a return of 820,000%, and a single one would decide every
    window that holds it. Returns above ``cap`` are therefore set to it, with a warning that counts
    them. ``cap=None`` leaves them as they are.
    """
    path = stocks_file(folder)
    with open_bytes(path) as file:
        # nan, inf and true are tickers.
        missing = dict.fromkeys(COLUMNS[2:], [""])
        table = pd.read_csv(file, dtype={"ticker": str}, keep_default_na=False, na_values=missing)
    if list(table.columns) != COLUMNS:
        raise InputError(f"{path} must have the columns {some(COLUMNS, 7)}. Make it again.")
    if cap is not None and (count := (table["ret"] > cap).sum()):
        warn(f"Capped {count} of {len(table):,} stock returns at {cap:.0%}.")
        table["ret"] = table["ret"].clip(upper=cap)
    table["month"] = pd.to_datetime(table["month"], format="%Y-%m") + pd.offsets.MonthEnd(0)
    wide = table.pivot(index="month", columns="ticker").asfreq("ME")
    daily = {name: wide[name] for name in COLUMNS[2:]}

    factors = five_factors(folder)
    returns = daily["ret"].sub(factors["RF"].reindex(wide.index), axis=0)
    sample = returns.loc["1985":]
    return assemble(
        sample,
        daily["ndays"].notna(),
        chain(from_returns(returns, factors["Mkt"]), from_trading(daily)),
        by_month=macro_covariates(macro_predictors(folder), sample.index, macro_scale),
    )
