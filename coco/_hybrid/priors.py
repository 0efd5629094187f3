"""Step 4: what the covariates imply of an asset's traits, and how far a short past yields to it.

The traits are the log of the usual residual variance, the beta, and the loadings on components.
"""

import numpy as np

from coco._core import Array
from coco._hybrid.grid import ROUNDING, Grid
from coco._hybrid.result import Linear

_LEAST_LEFT = 1e-5  # of 1 - leverage, by which a left-out error is divided
_ZERO = 1e-12


def implied_traits(grid: Grid, traits: Array, known: Array) -> Linear:
    """Ridge regressions across assets, in which a longer past weighs more.

    The variance, the beta and all loadings together each take the penalty that best fits an asset
    left out. The log variance is raised by half its squared error, which makes it the log of the
    expected variance.
    """
    z, sampled = grid.latest, grid.sampled
    weights = grid.counts[sampled] * known[sampled] + _ZERO
    weights /= weights.sum()
    targets = traits[sampled]
    targets[:, 2:] /= np.sqrt(known[sampled, None] + _ZERO)  # as if each past were whole
    centre = weights @ z
    mean = weights @ targets
    spread = np.sqrt(weights @ (z - centre) ** 2)
    spread[spread <= ROUNDING * np.abs(z).max(axis=0)] = np.inf

    root = np.sqrt(weights)[:, None]
    count = grid.constants.penalties
    penalties = np.exp(np.arange(count) - (count - 1) / 2)
    slopes, errors = best_ridge(
        root * (z - centre) / spread, root * (targets - mean), weights, penalties
    )
    slopes /= spread[:, None]
    mean[0] += min(errors[0], grid.constants.error_cap) / 2
    return Linear.on(z, slopes, mean - centre @ slopes)


def best_ridge(x: Array, y: Array, weights: Array, penalties: Array) -> tuple[Array, Array]:
    """The slopes of centred and weighted rows, and each column's squared leave-one-out error."""
    values, vectors = np.linalg.eigh(x.T @ x)
    scores = x @ vectors
    products = scores.T @ y
    shrinks = 1 / (values + penalties[:, None])
    errors = np.empty((len(penalties), y.shape[1]))
    for row, shrink in enumerate(shrinks):
        leverage = weights + scores**2 @ shrink
        residuals = y - scores @ (shrink[:, None] * products)
        errors[row] = np.maximum(1 - leverage, _LEAST_LEFT) ** -2 @ residuals**2
    groups = np.minimum(np.arange(y.shape[1]), 2)
    best = (errors @ (groups[:, None] == groups)).argmin(axis=0)
    return vectors @ (shrinks[best].T * products), errors[best, np.arange(len(best))]


def prior_weights(grid: Grid, traits: Array, market_variance: float) -> Array:
    """For each asset's log variance and beta: the weight of what its covariates imply.

    As in Vasicek (1973), it is the estimate's sampling variance over that plus the variance across
    assets. A bill fund's beta is known precisely, so it stays its own.
    """
    errors = np.column_stack([np.full(len(traits), 2), np.exp(traits[:, 0]) / market_variance])
    errors *= grid.constants.noise / np.maximum(grid.counts - 1, _ZERO)[:, None]
    return errors / np.maximum(errors + traits[grid.sampled, :2].var(axis=0), np.finfo(float).tiny)


def at_least_plausible(grid: Grid, variances: Array) -> Array:
    """A price that has not moved is no evidence of safety.

    Whatever it is, a normal return lowers a log variance with a unit prior variance by at most ½.
    """
    median = np.median(variances[grid.sampled])
    return np.maximum(variances, median * np.exp(-grid.seen.sum(axis=0) / 2))
