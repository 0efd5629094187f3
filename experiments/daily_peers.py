"""The usual forecasts of daily risk. Each maps days x assets to the covariance of the coming sums.

All have a mean of zero, and clip standardised returns as the variant does.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from notebooks.support.shrinkage import quadratic_inverse_shrinkage

Peer = Callable[[np.ndarray, Sequence[int]], list[np.ndarray]]
CLIP, WARM_UP = 4.2, 20  # standard deviations, and days
PAIRS = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]  # half-lives of Johansson et al.


def _weights(days: int, half_life: float) -> np.ndarray:
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return weights / weights.sum()


def _shrunk(z: np.ndarray, half_life: float) -> np.ndarray:
    """Nonlinear shrinkage, over as many of the last days as the half-life is worth."""
    recent = z[-round(2 * half_life / np.log(2)) :]
    loadings, variance = quadratic_inverse_shrinkage(recent, fitted=0)
    return loadings @ loadings.T + variance * np.eye(z.shape[1])


def _rescaled(moment: np.ndarray, variances: np.ndarray) -> np.ndarray:
    scale = np.sqrt(variances / moment.diagonal())
    return moment * scale * scale[:, None]


def ewma(x: np.ndarray, horizons: Sequence[int], half_life: float) -> list[np.ndarray]:
    return [h * (x.T * _weights(len(x), half_life)) @ x for h in horizons]


def iterated(
    x: np.ndarray, horizons: Sequence[int], fast: float, slow: float, shrink: bool = False
) -> list[np.ndarray]:
    """Volatilities with the `fast` half-life, then correlations with the `slow` one."""
    variances = pd.DataFrame(x**2).ewm(halflife=fast).mean().to_numpy() + 1e-12
    z = np.clip(x[WARM_UP:] / np.sqrt(variances[WARM_UP - 1 : -1]), -CLIP, CLIP)
    moment = _shrunk(z, slow) if shrink else (z.T * _weights(len(z), slow)) @ z
    return [_rescaled(moment, h * variances[-1]) for h in horizons]


def dcc(x: np.ndarray, horizons: Sequence[int]) -> list[np.ndarray]:
    """Engle's DCC with a nonlinearly shrunk target (Engle, Ledoit and Wolf, 2019).

    Each asset's GARCH(1, 1) targets its sample variance. Its parameters, and those of the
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
    target = _rescaled(_shrunk(z, len(z)), np.ones(len(level)))

    def composite(pair: tuple[float, float]) -> float:
        own = np.sqrt(_recursion(z**2, np.ones(len(level)), *pair)[:-1])
        u, v = z[:, 1:], z[:, :-1]
        rho = _recursion(u * v, target.diagonal(1), *pair)[:-1] / own[:, 1:] / own[:, :-1]
        return float(np.sum(np.log1p(-(rho**2)) + (u**2 + v**2 - 2 * rho * u * v) / (1 - rho**2)))

    a, p = min([(a, p) for a in (0.003, 0.01, 0.025) for p in (0.95, 0.98, 0.995)], key=composite)
    weights = a * (p - a) ** np.arange(len(z))[::-1]
    today = _rescaled((1 - weights.sum()) * target + (z.T * weights) @ z, np.ones(len(level)))
    found = []
    for steps in map(np.arange, horizons):
        kept = np.mean(p**steps)
        summed = np.sum(level + lasting ** steps[:, None] * (variances[-1] - level), axis=0)
        found.append(_rescaled(kept * today + (1 - kept) * target, summed))
    return found


def _recursion(products: np.ndarray, level: np.ndarray, a: float, lasting: float) -> np.ndarray:
    """Row t forecasts the products of day t. One more row is for the next day."""
    moves = lfilter([a], [1, a - lasting], products - level, axis=0)
    return level + np.vstack([0 * level, moves])


def combined(x: np.ndarray, horizons: Sequence[int]) -> list[np.ndarray]:
    """CM-IEWMA (Johansson, Ogut, Pelger, Schmelzer and Boyd, 2023), combined by their package.

    It needs its experts' last eleven forecasts only. As in their paper, the fastest expert's
    variances are raised by 5%.
    """
    from cvx.covariance.combination import from_sigmas

    days, experts = range(len(x) - 12, len(x)), {}
    for pair in PAIRS:
        forecasts = (iterated(x[: t + 1], [1], *pair)[0] for t in days)
        raised = 1 + 0.05 * (pair == PAIRS[0]) * np.eye(x.shape[1])
        experts[str(pair)] = {
            t: pd.DataFrame(s * raised) for t, s in zip(days, forecasts, strict=True)
        }
    combination = from_sigmas(experts, pd.DataFrame(x))
    for solver in "CLARABEL", "SCS":  # the first fails now and then
        if last := [*combination.solve(window=10, solver=solver)][-1]:
            break
    return [h * last.covariance.to_numpy() for h in horizons]


PEERS: dict[str, Peer] = {
    "ewma": partial(ewma, half_life=125),
    "iewma-fast": partial(iterated, fast=21, slow=63),
    "iewma-slow": partial(iterated, fast=63, slow=125),
    "iewma-shrunk": partial(iterated, fast=21, slow=125, shrink=True),
    "dcc": dcc,
    "cm-iewma": combined,
}
