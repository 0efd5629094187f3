"""Record the variant and the daily peers, at horizons of 1 and 21 days.

    python -m experiments.daily [--panels PANEL ...] [--models MODEL ...]

Each model's days go to book/results/daily/PANEL/MODEL.csv.
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from coco import COCO, Panel
from experiments import record
from experiments.daily_panels import PANELS
from experiments.daily_peers import PEERS

TRAIN, STEP, LONG = 504, 7, 21  # days. Blocks of the long horizon do not overlap.
Forecaster = Callable[[int, list[int]], Iterator[tuple[np.ndarray, np.ndarray]]]
MODELS = {"coco-weighted": COCO(weighted=True), "coco-paper": COCO()}


def terms(mean: np.ndarray, sigma: np.ndarray, x: np.ndarray) -> dict[str, float]:
    """Scores are log det Σ + e'Σ⁻¹e for each asset: of all, of each alone, and of their average."""
    n, error, own, equal = len(x), x - mean, sigma.diagonal(), sigma.mean()
    whitened, least = np.linalg.solve(sigma, np.column_stack([error, np.ones(n)])).T
    return {
        "score": (np.linalg.slogdet(sigma)[1] + error @ whitened) / n,
        "own_score": np.mean(np.log(own) + error**2 / own),
        "equal_score": np.log(equal) + error.mean() ** 2 / equal,
        "least_return": least @ x / least.sum(),
        "least_forecast": 1 / least.sum(),
        "equal_return": x.mean(),
        "equal_forecast": equal,
        "mean_products": mean @ x / n,
        "mean_squares": mean @ mean / n,
    }


def forecaster(name: str, returns: pd.DataFrame) -> Forecaster:
    """From a day's position and the horizons to the moments, given the days before it."""
    if name in PEERS:
        x = returns.to_numpy()
        return lambda t, hs: ((0 * x[t], s) for s in PEERS[name](x[t - TRAIN : t], hs))
    return of_model(MODELS[name], returns)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    parser.add_argument("--models", nargs="+", default=[*MODELS, *PEERS])
    args = parser.parse_args()
    for panel in args.panels:
        returns = PANELS[panel]()
        for name in args.models:
            if name != "cm-iewma" or returns.shape[1] < 50:  # it is slow for more
                table = run(forecaster(name, returns), returns)
                record(table, f"daily/{panel}/{name}.csv", digits=5)
                print(panel, name, flush=True)


if __name__ == "__main__":
    main()
