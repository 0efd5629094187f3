"""Seven tables of daily returns. The variant is designed on four, and three are set aside.

The peers need whole tables, so the stocks with a late start or a bad tick are left out, and so are
the days with a gap. That is done with hindsight, and alike for every model.
"""

import zlib
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from coco_book.running.monthly_panels import data_folder

SET_ASIDE = ["stocks-b", "portfolios-early", "large-20"]


def _returns(prices: pd.DataFrame) -> pd.DataFrame:
    prices = prices.loc[:, prices.iloc[0].notna() & (prices.isna().mean() < 0.01)].dropna()
    returns = (prices / prices.shift() - 1)[1:]
    return returns.loc[:, np.log1p(returns).abs().max() < 1.5]


@cache
def _file(name: str) -> pd.DataFrame:
    return pd.read_csv(data_folder() / f"daily/{name}.csv.xz", index_col=0, parse_dates=True)


def stocks(half: int, count: int) -> pd.DataFrame:
    returns = _returns(_file("stocks"))
    draws = sorted((zlib.crc32(name.encode()), name) for name in returns)
    return returns[[name for draw, name in draws if draw % 2 == half][:count]]


def large_stocks() -> pd.DataFrame:
    from skfolio.datasets import load_sp500_dataset

    return _returns(load_sp500_dataset())


PANELS: dict[str, Callable[[], pd.DataFrame]] = {
    "funds": lambda: _returns(_file("funds")),
    "stocks-a": lambda: stocks(0, 200),
    "stocks-a-12": lambda: stocks(0, 12),
    "portfolios-late": lambda: _file("portfolios").loc["2008":] / 100,
    "stocks-b": lambda: stocks(1, 200),
    "portfolios-early": lambda: _file("portfolios").loc[:"2007"] / 100,
    "large-20": large_stocks,
}
