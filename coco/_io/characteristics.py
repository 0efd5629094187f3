"""Characteristics from past returns and trading. Frames are periods x assets.

Each value uses its own period and earlier ones, so it must be lagged before it meets a return.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer

from coco._core import Array, PanelArrays, positions_of

Named = Iterator[tuple[str, pd.DataFrame]]


# Fixed in advance. At unit variance, eight series that all assets share dominate the distances.
MACRO_SCALE = 0.3


def from_returns(
    returns: pd.DataFrame, market: pd.Series, per_month: int = 1, rows: int | None = None
) -> Named:
    """38 characteristics. A number in a name counts months back from the return to be forecast.

    Weeks and days, of which a month has `per_month`, get three more for the latest periods.
    Only the last `rows` are computed, if that is given.
    """
    wanted = rows or len(returns)

    def now(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.iloc[-wanted:]

    def back(frame: pd.DataFrame, months: int) -> pd.DataFrame:
        return frame.shift(months * per_month)

    def last(statistic: str, frame: pd.DataFrame, months: int, **options: int) -> pd.DataFrame:
        return trailing(statistic, frame, months * per_month, wanted, **options)

    def standardised_moment(power: pd.DataFrame, months: int, order: int) -> pd.DataFrame:
        """About zero. pandas' skew and kurt centre on the whole sample, future included."""
        return last("mean", power, months) / last("mean", squares, months) ** (order / 2)

    squares, logs = returns**2, np.log1p(returns.clip(lower=-0.999))
    if per_month > 1:
        yield "return_last", now(returns)
        yield "return_last_3", trailing("mean", returns, 3, wanted)
        yield "volatility_1", last("std", returns, 1)
    for lag in 1, 2, 3, 12:
        yield f"return_{lag}", last("mean", back(returns, lag - 1), 1)
    for near, far in (2, 6), (2, 12), (7, 12), (13, 24), (13, 36), (37, 60):
        yield f"momentum_{near}_{far}", last("mean", back(logs, near - 1), far - near + 1)
    yield "momentum_change", last("mean", logs, 6) - last("mean", back(logs, 6), 6)
    same_month = [last("mean", back(returns, 12 * years - 1), 1) for years in range(1, 6)]
    yield "season_60", sum(r.fillna(0) for r in same_month) / sum(r.notna() for r in same_month)
    means = {months: last("mean", returns, months) for months in (12, 36, 60)}
    deviations = {months: last("std", returns, months) for months in (6, 12, 36, 60)}
    for months, deviation in deviations.items():
        yield f"volatility_{months}", deviation
    losses, signs = returns.clip(upper=0) ** 2, np.sign(returns)
    for months in 12, 36:
        yield f"downside_{months}", last("mean", losses, months)
        yield f"gains_{months}", last("mean", signs, months)
    yield "skewness_24", standardised_moment(squares * returns, 24, 3)
    yield "skewness_60", standardised_moment(squares * returns, 60, 3)
    yield "kurtosis_36", standardised_moment(squares**2, 36, 4)
    yield "best_12", last("max", returns, 12)
    yield "worst_12", last("min", returns, 12)
    yield "sharpe_12", means[12] / deviations[12]
    yield "autocovariance_36", standardised_moment(returns * returns.shift(), 36, 2)

    level = logs.cumsum()
    yield "below_high_12", now(level) - last("max", level, 12)
    yield "below_high_36", now(level) - last("max", level, 36)
    yield "above_low_12", now(level) - last("min", level, 12)
    yield "above_average_12", now(level) - last("mean", level, 12)

    beside = (0 * returns).add(market.reindex(returns.index), axis=0)  # the market, where observed
    products = returns * beside
    for months in 12, 36, 60:
        market_mean = last("mean", beside, months)
        market_variance = last("var", beside, months, ddof=0)
        covariance = last("mean", products, months) - means[months] * market_mean
        beta = covariance / market_variance
        yield f"beta_{months}", beta
        if months < 60:
            variance = last("var", returns, months, ddof=0)
            yield f"residual_variance_{months}", variance - beta * covariance
        if months == 36:
            yield "alpha_36", means[36] - beta * market_mean
            yield "correlation_36", beta * np.sqrt(market_variance / variance)


def from_trading(daily: dict[str, pd.DataFrame]) -> Named:
    """12 characteristics from the monthly summaries of daily prices and volume."""
    volatility, volume = daily["retvol"], daily["log_dollar_volume"]
    for months in 1, 3, 12:
        yield f"daily_volatility_{months}", trailing("mean", volatility, months)
    for months in 1, 12:
        yield f"best_day_{months}", trailing("mean", daily["maxret"], months)
        yield f"volume_{months}", trailing("mean", volume, months)
    yield "volume_surprise", volume - trailing("mean", volume, 12)
    yield "volume_volatility_12", trailing("std", volume, 12)
    yield "illiquidity_12", trailing("mean", np.log(volatility.where(volatility > 0)) - volume, 12)
    yield "trading_days_1", daily["ndays"]
    yield "age", daily["ndays"].notna().cumsum()


def trailing(
    statistic: str, frame: pd.DataFrame, periods: int, rows: int = 0, **options: int
) -> pd.DataFrame:
    """Of the last `periods` at each row, or each of the last `rows`. Half must be observed.

    The columns go to pandas end to end, which is several times as quick as one by one.
    """
    used = frame.iloc[-(rows + periods) :] if rows else frame
    windows = _WithinColumns(window_size=periods, length=len(used))
    rolling = pd.Series(used.to_numpy(float).ravel("F")).rolling(windows, (periods + 1) // 2)
    values = getattr(rolling, statistic)(**options).to_numpy().reshape(used.shape, order="F")
    return pd.DataFrame(values[-rows:], used.index[-rows:], used.columns, copy=False)


class _WithinColumns(BaseIndexer):
    """Trailing windows that start anew after every `length` values."""

    def get_window_bounds(
        self,
        num_values: int = 0,
        min_periods: Any = None,
        center: Any = None,
        closed: Any = None,
        step: Any = None,
    ) -> tuple[Array, Array]:
        firsts, ends = np.arange(0, num_values, self.length)[:, None], 1 + np.arange(self.length)
        return (firsts + np.maximum(ends - self.window_size, 0)).ravel(), (firsts + ends).ravel()


def unit_ranks(values: Array) -> Array:
    """Rank each column on [-1, 1]. Ties share their average; gaps and lone values become 0."""
    known = ~np.isnan(values.T)
    rows = np.nan_to_num(np.ascontiguousarray(values.T), nan=np.inf)  # gaps sort last
    order = np.argsort(rows) + len(values) * np.arange(len(rows))[:, None]
    ordered, begins = rows.take(order), np.ones(rows.shape, bool)
    begins[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(begins)  # of the runs of equal values
    ties, doubled = np.diff(starts, append=rows.size), np.empty(rows.shape)
    doubled.put(order, np.repeat(2 * (starts % len(values)) + ties, ties))
    count = known.sum(axis=1, keepdims=True)
    return np.where(known, (doubled - count) / np.maximum(count - 1, 1), 0).T


def balanced_constant(ranks: int) -> float:
    """As long as an average vector of ranks, so that a few features can carry the market."""
    return max(ranks / 3, 1) ** 0.5


def z_scores(series: Any) -> Any:
    """Against each series' values so far, its own included, and cut at ±3."""
    past = series.expanding(min_periods=2)
    return ((series - past.mean()) / past.std()).clip(-3, 3)


def standardized(arrays: PanelArrays, columns: list[int], scale: float) -> PanelArrays:
    positions, matrix = positions_of(arrays), arrays.covariates.copy()
    for column in columns:
        values = pd.Series(matrix[:, column], dtype=float)
        periods = values.groupby(positions)
        if (periods.max() > periods.min()).any():
            scores = values.groupby(arrays.codes).transform(z_scores)
        else:
            scores = z_scores(periods.max())[positions]
        matrix[:, column] = scale * np.nan_to_num(scores)
    return replace(arrays, covariates=matrix)
