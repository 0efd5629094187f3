"""Step 9: returns that lag. They change no forecast of one period, but add up over several.

A market that closes early, or a small firm, takes a part of today's news tomorrow. A bill fund's
price bounces back instead. Each counts only as far as it is beyond doubt.
"""

import numpy as np

from coco._core import Array
from coco._core.form import FactorForm
from coco._hybrid.grid import Grid
from coco._hybrid.market import Market
from coco._hybrid.result import Lags


def fit_lags(grid: Grid, market: Market, form: FactorForm, columns: Array) -> Lags | None:
    """`form` is the forecast for the assets in those `columns`.

    The laggards are those that follow the market's last move, and they follow the leaders.
    """
    if len(grid.seen) < 2 * grid.constants.least_periods or not market.returns.any():
        return None
    # Storms would decide a correlation, and make it look surer than it is.
    y = (market.residuals + np.outer(market.returns, market.beta)) * grid.seen
    storms = np.sqrt(np.vecdot(y, y) / grid.window.sizes)
    y /= np.maximum(storms, np.median(storms) or 1)[:, None]
    y = (y - y.sum(axis=0) / grid.seen.sum(axis=0)) * grid.seen
    y /= np.maximum(np.sqrt(np.einsum("ij,ij->j", y, y) / grid.seen.sum(axis=0)), 1e-12)
    pairs = np.maximum(np.sum(grid.seen[1:] & grid.seen[:-1], axis=0), 1)
    doubt = grid.constants.sure_lag**2 / pairs

    def sure(products: Array) -> Array:
        """Correlations, shrunk alike so that hedges stay. One twice as sure counts alone."""
        correlations = products / pairs
        together = beyond_doubt(np.sum(correlations**2 / doubt) / len(doubt))
        return correlations * np.maximum(together, beyond_doubt((correlations / 2) ** 2 / doubt))

    def portfolio(weights: Array) -> Array:
        returns = y @ weights
        return returns / (returns.std() or np.inf)

    laggards = sure(portfolio(market.beta)[:-1] @ y[1:])
    weights = sure(portfolio(laggards)[1:] @ y[:-1])
    leaders = portfolio(weights)
    late = sure(leaders[:-1] @ y[1:])
    rest = y[1:] - np.outer(leaders[1:], leaders @ y / pairs) - np.outer(leaders[:-1], late)
    rest *= grid.seen[1:]
    squares = np.maximum(np.einsum("ij,ij->j", rest, rest), 1e-12)
    echo = np.einsum("ij,ij->j", rest[1:], rest[:-1]) / squares
    # Assets that move with the market hedge each other, which scales of their own would spoil.
    alone = np.maximum(1 - market.beta**2 / (np.median(market.beta**2) or 1), 0)
    echo *= beyond_doubt(echo**2 / doubt) * alone
    if not (late.any() or echo.any()):
        return None
    volatility = np.sqrt(form.diagonal())
    direction = weights[columns] / volatility @ form.loadings
    shared = form.solve(late[columns] * volatility) @ form.loadings
    return Lags(
        direction / (np.linalg.norm(direction) or np.inf),
        shared,
        np.append(late, 0),
        np.append(echo, 0),
    )


def beyond_doubt(evidence: Array | float) -> Array:
    """The garrotte: the share of a square that exceeds its doubt, given their ratio."""
    return 1 - 1 / np.maximum(evidence, 1)
