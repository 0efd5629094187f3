"""GARCH(1, 1) and dynamic correlations around a shrunk target (Engle, Ledoit and Wolf, 2019).
It reverts over a horizon.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from coco_book.methods.peers.daily_base import CLIP, rescaled, shrunk


def dcc(x: np.ndarray, horizons: Sequence[int]) -> list[np.ndarray]:
    """Each asset's GARCH(1, 1) targets its sample variance. Its parameters, and those of the
    correlations by the composite likelihood of neighbouring pairs, are the best on a grid.
    """
    level, best = np.mean(x**2, axis=0), np.full(x.shape[1], np.inf)
    variances, lasting = np.empty((len(x) + 1, x.shape[1])), np.empty(x.shape[1])
    for a, p in [(a, p) for a in (0.02, 0.05, 0.1, 0.16) for p in (0.85, 0.95, 0.98, 0.995)]:
        path = _recursion(x**2, level, a, p)
        loss = np.sum(np.log(path[:-1]) + x**2 / path[:-1], axis=0)
        better = loss < best
        best[better], variances[:, better], lasting[better] = loss[better], path[:, better], p
    z = np.clip(x / np.sqrt(variances[:-1]), -CLIP, CLIP)
    target = rescaled(shrunk(z, len(z)), np.ones(len(level)))

    def composite(pair: tuple[float, float]) -> float:
        own = np.sqrt(_recursion(z**2, np.ones(len(level)), *pair)[:-1])
        u, v = z[:, 1:], z[:, :-1]
        rho = _recursion(u * v, target.diagonal(1), *pair)[:-1] / own[:, 1:] / own[:, :-1]
        return float(np.sum(np.log1p(-(rho**2)) + (u**2 + v**2 - 2 * rho * u * v) / (1 - rho**2)))

    a, p = min([(a, p) for a in (0.003, 0.01, 0.025) for p in (0.95, 0.98, 0.995)], key=composite)
    weights = a * (p - a) ** np.arange(len(z))[::-1]
    today = rescaled((1 - weights.sum()) * target + (z.T * weights) @ z, np.ones(len(level)))
    found = []
    for steps in map(np.arange, horizons):
        kept = np.mean(p**steps)
        summed = np.sum(level + lasting ** steps[:, None] * (variances[-1] - level), axis=0)
        found.append(rescaled(kept * today + (1 - kept) * target, summed))
    return found


def _recursion(products: np.ndarray, level: np.ndarray, a: float, lasting: float) -> np.ndarray:
    """Row t forecasts the products of day t. One more row is for the next day."""
    moves = lfilter([a], [1, a - lasting], products - level, axis=0)
    return level + np.vstack([0 * level, moves])


DAILY = {"dcc": dcc}
