"""The daily contest: forecasts of the next day, and of the sum of the next 21."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from coco import COCO, Panel
from coco_book.methods import peers

TRAIN, STEP, LONG = 504, 7, 21  # days. Blocks of the long horizon do not overlap.
Forecaster = Callable[[int, list[int]], Iterator[tuple[np.ndarray, np.ndarray]]]
MODELS = {"coco-weighted": COCO(weighted=True), "coco-paper": COCO()}


def terms(mean: np.ndarray, sigma: np.ndarray, x: np.ndarray) -> dict[str, float]:
    """Scores are log det Σ + e'Σ⁻¹e for each asset: of all, of each alone, and of their average.

    The peers forecast second moments about zero. So that no model wins by its mean, all are scored
    that way, and `score_with_mean` keeps what a mean adds.
    """
    second = sigma + np.outer(mean, mean)
    own, equal = second.diagonal(), second.mean()
    least = np.linalg.solve(sigma, np.ones(len(x)))
    return {
        "score": _score(second, x),
        "own_score": np.mean(np.log(own) + x**2 / own),
        "equal_score": np.log(equal) + x.mean() ** 2 / equal,
        "least_return": least @ x / least.sum(),
        "least_forecast": 1 / least.sum(),
        "equal_return": x.mean(),
        "equal_forecast": equal,
        "mean_products": mean @ x / len(x),
        "mean_squares": mean @ mean / len(x),
    } | ({"score_with_mean": _score(sigma, x - mean)} if mean.any() else {})


def _score(sigma: np.ndarray, errors: np.ndarray) -> float:
    return (np.linalg.slogdet(sigma)[1] + errors @ np.linalg.solve(sigma, errors)) / len(errors)


def forecaster(name: str, returns: pd.DataFrame) -> Forecaster:
    """From a day's position and the horizons to the moments, given the days before it."""
    if name in MODELS:
        return of_model(MODELS[name], returns)
    x, peer = returns.to_numpy(), peers.entrants("DAILY")[name]
    return lambda t, horizons: ((0 * x[t], sigma) for sigma in peer(x[t - TRAIN : t], horizons))


def of_model(model: COCO, returns: pd.DataFrame) -> Forecaster:
    panel = Panel.from_returns(returns, percent=False)  # it begins with the second day

    def forecast(t: int, horizons: list[int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        model.fit(panel[t - 1 - TRAIN : t - 1])
        for h in horizons:
            moments = model.predict(panel.covariates(t - 1).loc[returns.columns], horizon=h)
            yield moments.mean.to_numpy(), moments.covariance().to_numpy()

    return forecast


@threadpool_limits.wrap(1)
def run(forecast: Forecaster, returns: pd.DataFrame) -> pd.DataFrame:
    rows, x = {}, returns.to_numpy()
    for count, t in enumerate(range(TRAIN + 1, len(x) - LONG + 1, STEP)):
        horizons = [1] if count % (LONG // STEP) else [1, LONG]
        for h, (mean, sigma) in zip(horizons, forecast(t, horizons), strict=True):
            rows[h, returns.index[t]] = terms(mean, sigma, x[t : t + h].sum(axis=0))
    return pd.DataFrame(rows).T.rename_axis(["horizon", "date"]).sort_index()
