"""Steps 6 and 7: the covariates' factors, and the mean's three parts.

The mean is a premium on beta, as in the CAPM, plus what the covariates and an asset's own average
add. Each of those two is scaled by how well it forecasts a period that is left out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from coco._cmk.stage_one import StageOne
from coco._cmk.stage_two import StageTwo
from coco._core import Array, refuse_covariates
from coco._hybrid.grid import Grid
from coco._hybrid.result import Linear


@dataclass(frozen=True, eq=False)
class Factors:
    """All are in units of a shock."""

    loadings: Linear
    premium: Linear  # of the covariates
    alphas: Array  # each asset's own


def market_premium(grid: Grid, market: Array) -> float:
    """The posterior mean of the Sharpe ratio per period. Counted periods have no prior in years."""
    constants, window = grid.constants, grid.window
    if not market.any():
        return 0.0
    prior = (
        constants.prior_sharpe / np.sqrt(window.periods_per_year) * (window.dates.dtype.kind == "M")
    )
    years = len(market) / window.periods_per_year
    return float(prior + (market.mean() - prior) * years / (years + constants.prior_years))


def flattening(grid: Grid, beta: Array) -> Array:
    """What to add to beta, since returns rise less with it than the CAPM says (Black, 1972).

    Well below the median beta it fades, so that a bill fund or a hedge earns no such premium.
    """
    usual = np.median(np.abs(beta[grid.current]))
    constants = grid.constants
    return constants.flatness * (np.clip(beta / constants.flat_beta, -usual, usual) - beta)


def fit_factors(grid: Grid, shocks: Array) -> Factors:
    """CMK's two stages on the shocks, with the ridge ϱ = 1 and one Gram matrix for all periods."""
    constants, weights, z = grid.constants, grid.weights, grid.latest
    if len(weights) < constants.least_periods or not (
        constants.factor_weight or constants.alpha_weight
    ):
        return Factors(
            Linear.on(z, np.zeros((z.shape[1], 0)), np.zeros(0)),
            Linear.zero(z),
            np.zeros(shocks.shape[1]),
        )
    sizes = grid.window.sizes
    shocks = (shocks - (shocks.sum(axis=1) / sizes)[:, None]) * grid.seen
    scaled, spread = grid.within_periods(grid.cells(grid.seen))
    gram = scaled.T @ scaled / len(scaled)
    inverse = np.linalg.inv(gram + np.eye(len(gram)))
    products = _products(grid, shocks) / spread

    returns = products @ inverse
    mean = weights @ returns
    covariance = (returns - mean).T * weights @ (returns - mean)
    noise = inverse @ gram @ inverse * (weights @ (1 / sizes))
    second = StageTwo.of(StageOne(None, returns, mean, covariance, 1.0, noise), eta=0)
    root = second.vectors * np.sqrt(constants.factor_weight * second.values)

    others = (mean - weights[:, None] * returns) / (1 - weights[:, None])
    slope = _ratio(
        weights @ np.vecdot(others, products), weights @ np.vecdot(others @ gram, others)
    )
    own_share = _lasting_share(shocks[:, grid.sampled])
    premia = constants.alpha_weight * (1 - own_share) * slope * mean / spread
    return Factors(
        loadings=Linear.centred(z, root / spread[:, None], constants.reach),
        premium=Linear.centred(z, premia, constants.reach),
        alphas=constants.alpha_weight * own_share * shocks.mean(axis=0),
    )


def _products(grid: Grid, shocks: Array) -> Array:
    """Each period's average of the covariates times the shocks."""
    window = grid.window
    values = np.empty(len(window.returns), window.covariates.dtype)
    values[grid.rows[grid.seen]] = shocks[grid.seen]
    products = csr_array((values, np.arange(len(values)), window.offsets)) @ window.covariates
    if not np.isfinite(products).all():
        refuse_covariates(window)
    return products / window.sizes[:, None]


def _lasting_share(shocks: Array) -> float:
    """James and Stein's share of the assets' average shocks that is not luck.

    Products of different periods have only the lasting means in common.
    """
    total = np.sum(shocks.sum(axis=0) ** 2)
    return _ratio(total - np.sum(shocks**2), total)


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if numerator > 0 and denominator > 0 else 0.0
