"""Characteristics from past returns and trading. Frames are periods x assets.

Each value uses its own period and earlier ones, so it must be lagged before it meets a return.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, PanelArrays, positions_of

Named = Iterator[tuple[str, pd.DataFrame]]


# Fixed in advance. At unit variance, eight series that all assets share dominate the distances.
MACRO_SCALE = 0.3


def from_returns(returns: pd.DataFrame, market: pd.Series, per_month: int = 1) -> Named:
    """38 characteristics. A number in a name counts months back from the return to be forecast.

    Weeks and days, of which a month has `per_month`, get three more for the latest periods.
    """

    own_past = {months: Trailing(returns, months * per_month) for months in (1, 6, 12, 36, 60)}

    def last(frame: pd.DataFrame, months: int) -> Trailing:
        return own_past[months] if frame is returns else Trailing(frame, months * per_month)

    def back(frame: pd.DataFrame, months: int) -> pd.DataFrame:
        return frame.shift(months * per_month)

    def standardised_moment(months: int, power: int) -> pd.DataFrame:
        """About zero. pandas' skew and kurt centre on the whole sample, future included."""
        return last(powers[power], months).mean() / last(powers[2], months).mean() ** (power / 2)

    squares = returns**2
    monthly, powers = returns, {2: squares, 3: squares * returns, 4: squares**2}
    if per_month > 1:
        monthly = last(returns, 1).mean()
        yield "return_last", returns
        yield "return_last_3", Trailing(returns, 3).mean()
        yield "volatility_1", last(returns, 1).std()
    logs = np.log1p(returns.clip(lower=-0.999))
    for lag in 1, 2, 3, 12:
        yield f"return_{lag}", back(monthly, lag - 1)
    for near, far in (2, 6), (2, 12), (7, 12), (13, 24), (13, 36), (37, 60):
        yield f"momentum_{near}_{far}", back(last(logs, far - near + 1).mean(), near - 1)
    yield "momentum_change", last(logs, 6).mean().diff(6 * per_month)
    same_month = [back(monthly, 12 * years - 1) for years in range(1, 6)]
    yield "season_60", sum(r.fillna(0) for r in same_month) / sum(r.notna() for r in same_month)
    for months in 6, 12, 36, 60:
        yield f"volatility_{months}", last(returns, months).std()
    for months in 12, 36:
        yield f"downside_{months}", last(returns.clip(upper=0) ** 2, months).mean()
        yield f"gains_{months}", last(np.sign(returns), months).mean()
    yield "skewness_24", standardised_moment(24, 3)
    yield "skewness_60", standardised_moment(60, 3)
    yield "kurtosis_36", standardised_moment(36, 4)
    yield "best_12", last(returns, 12).max()
    yield "worst_12", last(returns, 12).min()
    yield "sharpe_12", last(returns, 12).mean() / last(returns, 12).std()
    products = last(returns * returns.shift(), 36).mean()
    yield "autocovariance_36", products / last(squares, 36).mean()

    level = logs.cumsum()
    yield "below_high_12", level - last(level, 12).max()
    yield "below_high_36", level - last(level, 36).max()
    yield "above_low_12", level - last(level, 12).min()
    yield "above_average_12", level - last(level, 12).mean()

    beside = (0 * returns).add(market.reindex(returns.index), axis=0)  # the market, where observed
    for months in 12, 36, 60:
        own, common = last(returns, months), last(beside, months)
        covariance = last(returns * beside, months).mean() - own.mean() * common.mean()
        beta = covariance / common.var(ddof=0)
        yield f"beta_{months}", beta
        if months < 60:
            yield f"residual_variance_{months}", own.var(ddof=0) - beta * covariance
        if months == 36:
            yield "alpha_36", own.mean() - beta * common.mean()
            yield "correlation_36", beta * common.std() / own.std()


def from_trading(daily: dict[str, pd.DataFrame]) -> Named:
    """12 characteristics from the monthly summaries of daily prices and volume."""

    def last(frame: pd.DataFrame, months: int) -> Any:  # pandas is exact for large levels too
        return frame.rolling(months, min_periods=(months + 1) // 2)

    volatility, volume = daily["retvol"], daily["log_dollar_volume"]
    for months in 1, 3, 12:
        yield f"daily_volatility_{months}", last(volatility, months).mean()
    for months in 1, 12:
        yield f"best_day_{months}", last(daily["maxret"], months).mean()
        yield f"volume_{months}", last(volume, months).mean()
    yield "volume_surprise", volume - last(volume, 12).mean()
    yield "volume_volatility_12", last(volume, 12).std()
    yield "illiquidity_12", last(np.log(volatility.where(volatility > 0)) - volume, 12).mean()
    yield "trading_days_1", daily["ndays"]
    yield "age", daily["ndays"].notna().cumsum()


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


class Trailing:
    """The last `periods` rows at each row, of which at least half must be observed."""

    def __init__(self, frame: pd.DataFrame, periods: int) -> None:
        self.frame, self.periods, self.values = frame, periods, frame.to_numpy(float).T
        self.known = np.isfinite(self.values)

    def mean(self) -> pd.DataFrame:
        return self._labelled(self._mean)

    def var(self, ddof: int = 1) -> pd.DataFrame:
        with np.errstate(invalid="ignore"):  # a single value has none
            return self._labelled(self._variance * self._count / (self._count - ddof))

    def std(self) -> pd.DataFrame:
        return np.sqrt(self.var())

    def max(self) -> pd.DataFrame:
        return self._extreme(np.maximum, -np.inf)

    def min(self) -> pd.DataFrame:
        return self._extreme(np.minimum, np.inf)

    def _extreme(self, function: np.ufunc, neutral: float) -> pd.DataFrame:
        extremes = self._reduce(function, self.values, neutral)
        return self._labelled(np.where(np.isnan(self._count), np.nan, extremes))

    @cached_property
    def _count(self) -> Array:
        count = self.known.cumsum(axis=1, dtype=np.int32)
        count[:, self.periods :] -= count[:, : -self.periods]
        return np.where(count >= (self.periods + 1) // 2, count, np.nan)

    @cached_property
    def _mean(self) -> Array:
        return self._reduce(np.add, self.values, 0) / self._count

    @cached_property
    def _variance(self) -> Array:
        squares = self._reduce(np.add, self.values**2, 0) / self._count
        variance = squares - self._mean**2
        return variance * (variance > 1e-13 * squares)  # less is rounding, where nothing moves

    def _reduce(self, function: np.ufunc, values: Array, neutral: float) -> Array:
        """A window is the end of one block of its length and the start of the next.

        So nothing is subtracted, and an outlier leaves no trace once it is out of the window.
        """
        assets, periods = values.shape
        length = min(self.periods, periods)
        blocks = np.full((assets, -(-periods // length), length), neutral, float)
        np.copyto(blocks.reshape(assets, -1)[:, :periods], values, where=self.known)
        ends = function.accumulate(blocks[:, :-1, :0:-1], axis=2)[..., ::-1]
        function.accumulate(blocks, axis=2, out=blocks)
        function(blocks[:, 1:, :-1], ends, out=blocks[:, 1:, :-1])
        return blocks.reshape(assets, -1)[:, :periods]

    def _labelled(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.T, self.frame.index, self.frame.columns, copy=False)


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
