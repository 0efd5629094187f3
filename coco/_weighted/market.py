"""Step 1: each asset in its own units, and the market as their first principal component."""

from dataclasses import dataclass

import numpy as np

from coco._base import Array
from coco._weighted.grid import Grid

WILD = 10  # mean absolute returns, at which a return is clipped
SURE = 6  # standard errors, beyond which an asset's own mean counts, as a bill's does
BETA_HALF_LIFE = 27
CALM = 0.7  # a period's weight is divided by this power of its turbulence
_STEPS = 6
_LEAST_PERIODS, _LEAST_ASSETS = 6, 3  # for a market


@dataclass(frozen=True, eq=False)
class Market:
    """A return is drift + unit × (beta × the market's return + residual)."""

    drift: Array
    unit: Array
    beta: Array
    returns: Array  # of unit variance, or zero if there is no market to take out
    residuals: Array  # periods x assets, zero in the gaps


def take_out_market(grid: Grid) -> Market:
    drift, unit, y = _in_own_units(grid)
    none = Market(drift, unit, 0 * unit, np.zeros(len(y)), y)
    if len(y) < _LEAST_PERIODS or len(unit) < _LEAST_ASSETS:
        return none
    # Turbulent periods would otherwise decide the betas alone.
    squares, counts = grid.past_sums(np.c_[np.vecdot(y, y), grid.window.sizes], [2])[0, 1:].T
    weights = grid.decay(BETA_HALF_LIFE) / (squares / counts + 0.01) ** CALM
    seen, beta, prior = grid.seen.astype(float), np.ones(len(unit)), weights[-1] / 2
    for _ in range(_STEPS):  # alternating least squares, which takes gaps
        trusted = beta * grid.counts / (grid.counts + _LEAST_PERIODS)
        information = seen @ (trusted * beta)
        market = y @ trusted / (information + 0.02 * np.median(information) + 1e-12)
        if (spread := np.sqrt(grid.recency @ (market - grid.recency @ market) ** 2)) < 1e-6:
            return none
        market /= spread
        beta = (weights * market) @ y + prior * np.median(beta)
        beta /= (weights * market**2) @ seen + prior
    return Market(drift, unit, beta, market, y - np.outer(market, beta) * seen)


def _in_own_units(grid: Grid) -> tuple[Array, Array, Array]:
    x = grid.window.returns.take(grid.rows) * grid.seen
    limit = WILD * grid.average(np.abs(x))
    np.clip(x, -limit, limit, out=x)
    mean, square = grid.average(x), grid.average(x**2)
    doubt = SURE**2 * (square - mean**2) / np.maximum(grid.counts - 1, 1e-9)
    sure = (mean**2 > doubt) & (grid.counts > _LEAST_PERIODS)
    drift = sure * mean * (1 - (doubt / np.where(sure, mean**2, 1)) ** 2)
    variance = square - 2 * drift * mean + drift**2
    borrowed = np.median(square[square > 0]) if square.any() else 1.0  # for a price that is stuck
    unit = np.sqrt(np.where(variance > 1e-12 * square, variance, borrowed))
    return drift, unit, (x - drift) * grid.seen / unit
