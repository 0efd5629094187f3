"""Step 3: the shocks' principal components, each with the variance that it has out of sample."""

import numpy as np

from coco._base import Array
from coco._weighted.grid import SLOW, Grid

CLIP = 4  # standard deviations
HALF_LIFE, FAST_HALF_LIFE = 27, 4  # in days and weeks; months are few, and take the slow one
FEW, MOST_FAST = 6, 0.3  # in days and weeks, the fast share is this over N, but at most that
MONTHLY_DOUBT = 0.3  # by which small variances are raised, since correlations drift over years
GAPS = 30  # periods, which a past must outweigh before it stands in for its own gaps
SMOOTHING = 0.22  # η / λ, over the 0.35th power of the periods' effective number
CROWDED = 0.9  # the least variance, as a share of the median one, where N is near T
FAINT = 0.2  # with more assets than days, the least excess over the rest that a component needs
_FLOOR = 1e-6


def fit_components(grid: Grid, shocks: Array) -> tuple[Array, Array]:
    """Each series' loadings, and the share of it that its past describes. The last is the market.

    What the loadings' squares leave of 1 is uncorrelated, as far as the past can tell.
    """
    seen, chosen = np.c_[grid.seen, np.ones(len(shocks))], np.append(grid.current, -1)
    weights = grid.decay(HALF_LIFE if grid.pace > 1 else SLOW)
    weights *= np.minimum(seen[:, chosen].mean(axis=1), 0.2)
    weights /= weights.sum()
    coverage = weights @ seen
    known = coverage / (coverage + (1 - coverage) * min(GAPS * weights @ weights, 1))
    # A price that seldom moves has the market's shock, reversed, as its own. That is no hedge.
    moved = grid.average(grid.seen & (grid.window.returns != 0).take(grid.rows))
    known[:-1] *= np.clip(4 * moved, 0.01, 1)
    table = shocks * np.sqrt(weights)[:, None]
    table *= np.sqrt(known / np.maximum(np.einsum("ij,ij->j", table, table), 1e-12))

    values, vectors = periods_axes(table[:, chosen])
    cleaned = cleaned_values(values, vectors, weights, known[chosen].sum())
    doubt = MONTHLY_DOUBT * (grid.pace == 1)
    cleaned *= 1 + doubt * np.maximum(1 - cleaned, 0) / (1 + doubt * cleaned)
    rest, excess = cleaned[0], cleaned[1:] - cleaned[0]
    # Hundreds of days give as many faint components, which would only slow an optimiser down.
    faint = FAINT * rest * (grid.pace > 1 and len(chosen) > len(shocks))
    loadings = table.T @ (vectors * np.sqrt(excess / values))[:, excess > faint]
    total = np.vecdot(loadings, loadings) + rest * known + (1 - known)

    if grid.pace > 1 and (share := min(FEW / len(chosen), MOST_FAST)) > 0.01:
        latest = shocks * np.sqrt(grid.decay(FAST_HALF_LIFE) * share / (1 - share))[:, None]
        latest = latest[-round(5 * FAST_HALF_LIFE * grid.pace) :].T * np.sqrt(total)[:, None]
        loadings, total = np.hstack([loadings, latest]), total + np.vecdot(latest, latest)
    if loadings.shape[1] > len(loadings):
        loadings = np.linalg.qr(loadings.T).R.T
    return loadings / np.sqrt(total)[:, None], known


def periods_axes(table: Array) -> tuple[Array, Array]:
    """The positive eigenvalues of table table', rising, with their vectors."""
    wide = table.shape[1] > len(table)
    values, vectors = np.linalg.eigh(table @ table.T if wide else table.T @ table)
    kept = values > max(1e-10 * values[-1], 1e-300)
    values, vectors = values[kept], vectors[:, kept]
    return values, vectors if wide else table @ vectors / np.sqrt(values)


def cleaned_values(values: Array, vectors: Array, weights: Array, series: float) -> Array:
    """The variance of a period that is left out: off the components first, then along each.

    Let G be the resolvent of the weighted sample at z = λ - iη, and a = w x'Gx for a period x of
    weight w. Once that period is left out, a becomes a / (1 - a). The imaginary parts pick the
    components near λ, so the ratio of Σ a / (1 - a) to tr G is their variance out of sample.
    """
    from scipy.optimize import isotonic_regression

    periods, rank = vectors.shape
    if rank < 2 or periods < 4:
        return np.ones(rank + 1)
    z = values * (1 - 1j * SMOOTHING * (weights @ weights) ** 0.35)
    resolvent, shares = 1 / (values[:, None] - z), vectors**2 * values
    a = shares @ resolvent.real + 1j * (shares @ resolvent.imag)
    others = max(series - rank, 0) if rank == periods else 0
    cleaned = (a / (1 - a)).imag.sum(axis=0) / (resolvent.sum(axis=0) - others / z).imag
    beyond = cleaned[0]
    if rank == periods:  # by each period's distance from the span of the others
        beyond = np.sum(1 / (vectors**2 @ (1 / values))) / (others + 1)
    sizes = np.append(others + 1e-9, np.ones(rank))
    cleaned = isotonic_regression(np.append(beyond, cleaned), weights=sizes).x
    # With about as many series as periods, the smallest of these are themselves mostly noise.
    crowded = min(1.1 * series / periods, 1.5 * periods / series, 1) ** 8
    return np.maximum(cleaned, max(CROWDED * crowded * np.median(cleaned), _FLOOR))
