"""Step 5: the mean in three parts, each shrunk by how well the window supports it."""

import numpy as np
from scipy.sparse import csr_array

from coco._base import Array, refuse_covariates
from coco._weighted.covariates import Sample
from coco._weighted.grid import Grid

PRIOR_SHARPE, PRIOR_YEARS = 0.3, 6  # of the market, a year; and the weight of that belief
DOUBT = 2  # standard errors, by which evidence for any other mean is discounted
MONTHLY_KEPT = 0.5  # of the covariates' premia at least, after that discount
_PENALTIES = np.geomspace(1e-2, 1e3, 21)


def market_mean(market: Array, periods_per_year: int) -> float:
    """Of a market of unit variance: near the prior, unless the data leave no doubt."""
    prior = PRIOR_SHARPE / np.sqrt(periods_per_year) * (periods_per_year > 1) * market.std()
    surprise, years = market.mean() - prior, len(market) / periods_per_year
    by_data = surprise**2 / (surprise**2 + 25 * market.var() / len(market) or 1.0)
    return float(prior + surprise * max(years / (years + PRIOR_YEARS), by_data))


def fit_signal(grid: Grid, sample: Sample, shocks: Array) -> tuple[Array, float, float]:
    """The slopes of the shocks on the scaled covariates, by a ridge regression within periods.

    Also the deviation of their factor, and the share of a signal that is left a period later.
    """
    window, sizes = grid.window, grid.window.sizes[:, None]
    values = np.empty(len(window.returns), window.covariates.dtype)
    values[grid.rows[grid.seen]] = (shocks - shocks.sum(axis=1)[:, None] / sizes)[grid.seen]
    payoffs = csr_array((values, np.arange(len(values)), window.offsets)) @ window.covariates
    if not np.isfinite(payoffs).all():
        refuse_covariates(window)
    payoffs, gram = payoffs / sizes / sample.spread, sample.scaled.T @ sample.scaled / len(sample.z)

    slopes, gains = validated_ridge(gram, payoffs, grid.recency)
    # Left-out periods share the window's regime, so their gain overstates what will last.
    gain, least = grid.recency @ gains, MONTHLY_KEPT * (grid.pace == 1)
    doubt = DOUBT * np.linalg.norm(grid.recency * (gains - gain))
    slopes *= max(1 - doubt / gain, least) if gain > 0 else least
    variance = slopes @ gram @ slopes or 1.0
    factor = payoffs @ slopes / variance

    periods, columns = sample.cells
    before = np.where(periods > 0, grid.rows[periods - 1, columns], -1)
    change = (sample.z - window.covariates[before])[before >= 0] @ (slopes / sample.spread)
    lasts = max(1 - change @ change / max(len(change), 1) / variance / 2, 0)
    deviation = np.sqrt(grid.recency @ (factor - grid.recency @ factor) ** 2)
    return slopes, float(deviation), float(lasts)


def validated_ridge(gram: Array, payoffs: Array, weights: Array) -> tuple[Array, Array]:
    """(G + λI)⁻¹ c for the periods' average payoff c, with the λ that best fits a left-out period.

    Slopes θ lower period t's mean squared error by 2θ'c_t - θ'Gθ. Each period's such gain, when
    it is left out, is returned too.
    """
    if len(weights) < 2:
        return np.zeros(len(gram)), np.zeros(1)
    values, vectors = np.linalg.eigh(gram)
    payoffs, shrink = payoffs @ vectors, 1 / (values + _PENALTIES[:, None])
    average = weights @ payoffs
    others = (average - weights[:, None] * payoffs) / (1 - weights[:, None])
    gains = 2 * shrink @ (payoffs * others).T - shrink**2 * values @ (others**2).T
    best = (gains @ weights).argmax()
    return vectors @ (shrink[best] * average), gains[best]


def own_share(shocks: Array, loadings: Array, doubt: float) -> float:
    """How much of the assets' own average shocks will last, from the periods' inner products.

    Different periods have only the lasting means in common, so their products measure those, and
    all products together the averages' spread. Factors with these loadings would drown both, so
    the shocks are whitened first. The measure is lowered by `doubt` standard errors.
    """
    axes, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    shocks = shocks - shocks @ axes * (1 - (1 + sizes**2) ** -0.5) @ axes.T
    own, whole = np.vecdot(shocks, shocks), np.sum(shocks.sum(axis=0) ** 2)
    gram = shocks.T @ shocks if len(shocks) > shocks.shape[1] else shocks @ shocks.T
    lasting = whole - own.sum() - doubt * np.sqrt(2 * max(np.sum(gram**2) - own @ own, 0))
    return float(lasting / whole) if lasting > 1e-9 * whole else 0.0
