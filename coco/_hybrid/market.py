"""Step 1: each asset in its own units, and the market as their first principal component."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from coco._core import Array
from coco._hybrid.grid import Grid, decayed_sums

_ZERO = 1e-12  # as a share of a variance


@dataclass(frozen=True, eq=False)
class Market:
    """A return is drift + unit × (beta × the market's return + residual)."""

    drift: Array
    unit: Array
    beta: Array
    returns: Array  # of unit variance, or zero if there is no market to take out
    residuals: Array  # periods x assets, zero in the gaps


def take_out_market(grid: Grid) -> Market:
    """Weighted alternating least squares finds the component, since it takes gaps.

    A period's weight is divided by its turbulence, or a few storms would decide the betas. A little
    weight draws each beta to the median, which keeps one of a single return finite.
    """
    constants = grid.constants
    drift, unit, y = _in_own_units(grid)
    no_market = Market(drift, unit, np.zeros_like(unit), np.zeros(len(y)), y)
    if len(y) < constants.least_periods or len(unit) < constants.least_assets:
        return no_market

    totals = np.column_stack([np.vecdot(y, y), grid.window.sizes])
    squares, counts = decayed_sums(totals, [constants.half_lives[1]])[0, 1:].T
    turbulence = (squares + 1) / (counts + 1)
    weights = grid.decay(constants.correlation_memory) / turbulence**constants.turbulence
    prior = weights[-1] * constants.beta_prior
    seen = grid.seen.astype(float)
    beta = np.ones(len(unit))
    for _ in range(constants.iterations):
        market = y @ beta / (seen @ beta**2 + np.median(beta**2) + _ZERO)
        variance = grid.weights @ (market - grid.weights @ market) ** 2
        if variance < _ZERO:
            return no_market
        market /= np.sqrt(variance)
        beta = (weights * market) @ y + prior * np.median(beta)
        beta /= (weights * market**2) @ seen + prior
    return Market(drift, unit, beta, market, y - np.outer(market, beta) * seen)


def _in_own_units(grid: Grid) -> tuple[Array, Array, Array]:
    """Each asset's sure mean, its scale, and its clipped returns in those terms.

    A mean is sure if it is many standard errors from zero, as a bill fund's is. Any other is zero.
    A short past needs more of them, by Student's distribution.
    """
    constants = grid.constants
    limit = constants.return_clip * np.maximum(
        grid.average(np.abs(grid.returns)), np.finfo(float).tiny
    )
    x = np.clip(grid.returns, -limit, limit)
    mean = grid.average(x)
    square = grid.average(x**2)
    error = np.sqrt(np.maximum(square - mean**2, 0) / np.maximum(grid.counts - 1, _ZERO))
    needed = -stdtrit(np.maximum(grid.counts - 1, 1), ndtr(-constants.sure_mean))
    is_sure = np.abs(mean) / needed > error
    drift = np.where(is_sure & (grid.counts > constants.least_periods), mean, 0)
    variance = square - drift**2
    borrowed = np.median(square[square > 0]) if square.any() else 1.0  # for a price that is stuck
    unit = np.sqrt(np.where(variance > _ZERO * square, variance, borrowed))
    return drift, unit, (x - drift) * grid.seen / unit
