"""Twelve panels that are cut from the data at hand. Every third is set aside.

The variant is designed on the others. Those set aside share no asset with them.
"""

import zlib
from collections.abc import Callable
from functools import cache

import pandas as pd

from coco import Panel, datasets

SET_ASIDE = ["traded-300", "drawn-1000-few", "size-profitability", "beta-accruals-few"]
FEW = ["return_1", "momentum_2_12", "momentum_13_36", "volatility_12", "beta_36"]
_KEYS = ["date", "asset", "ret"]


@cache
def _frame(name: str) -> pd.DataFrame:
    frame = datasets.load(name).to_frame()
    return frame[frame["date"] >= "1985"]


def _panel(frame: pd.DataFrame, few: list[str] | None) -> Panel:
    """Ranked again within the cut, and with a constant to match."""
    frame = frame.drop(columns="constant") if few is None else frame[_KEYS + FEW + few]
    varying = [name for name in frame.columns[3:] if frame[name].nunique() > 1]
    given = ("macro_", "sort_", "industry")
    ranked = [name for name in varying if not name.startswith(given)]
    panel = Panel.from_frame(frame[_KEYS + varying]).ranked(ranked)
    return panel.with_constant((len(ranked) / 3) ** 0.5)


def stocks(half: int, count: int, traded: bool, few: bool) -> Panel:
    """Each month's most traded stocks of one half of the tickers, or a fixed draw of them."""
    frame = _frame("stocks")
    draw = frame["asset"].map({a: zlib.crc32(a.encode()) for a in frame["asset"].unique()})
    order = (-frame["volume_12"] if traded else draw)[draw % 2 == half]
    place = order.groupby(frame["date"]).rank(method="first")
    return _panel(frame.loc[place.index[place <= count]], ["volume_12"] if few else None)


def portfolios(families: tuple[str, ...], few: bool) -> Panel:
    frame = _frame("french")
    rows = frame["asset"].str.split(":").str[0].isin(families)
    return _panel(frame[rows], ["firm_size"] if few else None)


PANELS: dict[str, Callable[[], Panel]] = {
    "traded-100": lambda: stocks(0, 100, traded=True, few=False),
    "traded-500-few": lambda: stocks(0, 500, traded=True, few=True),
    "traded-300": lambda: stocks(1, 300, traded=True, few=False),
    "drawn-300-few": lambda: stocks(0, 300, traded=False, few=True),
    "drawn-700": lambda: stocks(0, 700, traded=False, few=False),
    "drawn-1000-few": lambda: stocks(1, 1000, traded=False, few=True),
    "industries": lambda: portfolios(("industry",), few=False),
    "size-value-few": lambda: portfolios(("value",), few=True),
    "size-profitability": lambda: portfolios(("profitability",), few=False),
    "momentum-variance-few": lambda: portfolios(("momentum", "variance"), few=True),
    "portfolios30": lambda: _panel(_frame("portfolios30"), None),
    "beta-accruals-few": lambda: portfolios(("beta", "accruals"), few=True),
}
