"""Two features from an asset's own returns: its relative volatility and its market beta."""

import numpy as np

from coco._numerics import Array
from coco._weighted.history import Grid, past_sums

EXTRA_FEATURES = 3
HALF_LIFE = 18  # periods
_VOLATILITY_PRIOR = 1  # periods' worth of belief that an asset is as volatile as the average
_BETA_PRIOR = 12  # periods' worth of belief that its beta equals its relative volatility


def volatility_and_beta(
    grid: Grid, returns: Array, seen: Array, count: Array
) -> tuple[Array, Array]:
    """Both as known before each period, in tables with a further row for the next period.

    `seen` marks the cells that have a return, and `count` is its decayed sum.
    """
    sizes = past_sums(grid.table(grid.relative(np.abs(returns))), HALF_LIFE)
    volatility = (sizes + _VOLATILITY_PRIOR) / (count + _VOLATILITY_PRIOR)
    market = grid.means(returns)[:, None]
    if np.mean(market**2) <= 1e-3 * np.mean(returns**2):  # demeaned returns have no market
        return volatility, volatility
    prior = _BETA_PRIOR * np.mean(market**2)
    products = past_sums(grid.table(returns) * market, HALF_LIFE) + prior * volatility
    return volatility, products / (past_sums(seen * market**2, HALF_LIFE) + prior)


def extra_features(volatility: Array, beta: Array) -> Array:
    """The features s, β - s and 1 - s, each divided by the relative volatility s, in rows."""
    return np.array([np.ones_like(beta), beta / volatility - 1, 1 / volatility - 1])
