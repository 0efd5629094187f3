"""Record COCO and its peers on the same months, assets and information.

    python -m experiments.compare stocks [all | MODEL ...]

Each model's months go to book/results/PANEL/comparison/MODEL.csv, and the table of all models to
comparison.csv beside it.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from coco import COCO, Moments, Panel
from coco._book.comparison import summarise
from coco._numerics import one_blas_thread
from coco._study.folder import read_csv, write_csv
from coco._study.metrics import benchmark_variance, evaluate
from coco._study.parallel import Workers, in_tasks
from coco.datasets._catalogue import DATASETS
from experiments import RESULTS, peers
from experiments.peers import HISTORY, Forecast

TRAIN = 96
Model = Callable[[Panel, pd.DataFrame], Forecast]


def coco(model: COCO, window: Panel, covariates: pd.DataFrame) -> Forecast:
    start = time.perf_counter()
    moments = model.fit(window).predict(covariates)
    parts = moments.mean, moments.loadings, moments.idiosyncratic_variance
    return Forecast(*(part.to_numpy() for part in parts), time.perf_counter() - start)


MODELS: dict[str, Callable[[str], Model]] = {
    "coco-weighted": lambda floors: partial(coco, COCO(weighted=True)),
    "coco-paper": lambda floors: partial(coco, COCO(floors=floors)),
    "coco-idiosyncratic": lambda floors: partial(coco, COCO(idiosyncratic_rank=5)),
    "skfolio": lambda floors: peers.skfolio,
    "skfolio-weighted": lambda floors: partial(peers.skfolio, weighted=True),
    "ipca": lambda floors: peers.Ipca(),
    "ledoit-wolf": lambda floors: peers.ledoit_wolf,
    "one-factor": lambda floors: peers.one_factor,
    "equal-weights": lambda floors: peers.equal_weights,
}


def score_months(shared: tuple[Panel, str, str], tests: range) -> list[tuple[dict, pd.DataFrame]]:
    """For each month, the measures, and the two portfolios' weights beside the returns."""
    panel, name, floors = shared
    model, months = MODELS[name](floors), []
    for t in tests:
        window, returns = panel[t - TRAIN : t], panel.returns(t)
        with one_blas_thread():
            forecast = model(window, panel.covariates(t))
            covered = np.isfinite(forecast.mean) & (forecast.variance > 0)
            benchmark = benchmark_variance(
                window._returns, window._offsets, 1 / window.sizes.to_numpy()
            )
            everywhere = evaluate(
                _moments(forecast, returns, covered), returns[covered].to_numpy(), benchmark, 1
            )

            common = seasoned(panel, t)
            if not covered[common].all():
                raise RuntimeError(f"{name} lacks a forecast for a seasoned asset in month {t}.")
            moments, x = _moments(forecast, returns, common), returns[common]
            row = evaluate(moments, x.to_numpy(), benchmark, 1 / len(x))
        least = moments.min_variance_weights()
        efficient = least if name == "equal-weights" else moments.mve_weights()
        row |= {
            "mve_return": efficient @ x,
            "coverage": covered.mean(),
        }
        row["gain_where_covered"] = (
            everywhere["score_benchmark"] - everywhere["score"]
        ) / covered.sum()
        months.append((row, pd.DataFrame({"mve": efficient, "min_variance": least, "ret": x})))
    return months


def seasoned(panel: Panel, t: int) -> np.ndarray:
    """Which of month t's assets have a return in each of the months that the peers need."""
    counts = np.bincount(panel[t - HISTORY : t]._codes, minlength=len(panel._labels))
    return counts[panel._codes[panel._rows(t)]] == HISTORY


def _moments(forecast: Forecast, returns: pd.Series, kept: np.ndarray) -> Moments:
    parts = forecast.mean[kept], forecast.loadings[kept], forecast.variance[kept]
    return Moments(returns.index[kept], *parts, np.ones((kept.sum(), 1)))


def run(panel: Panel, name: str, floors: str, n_jobs: int) -> pd.DataFrame:
    tasks = in_tasks(range(TRAIN, len(panel)), 48)
    done = dict(Workers(n_jobs).run(score_months, (panel, name, floors), tasks))
    rows, held = [], None
    for row, weights in (month for task in tasks for month in done[task]):
        for portfolio in "mve", "min_variance":
            before = weights[portfolio] if held is None else held[portfolio] * (1 + held["ret"])
            row[f"{portfolio}_traded"] = weights[portfolio].sub(before, fill_value=0).abs().sum()
            row[f"{portfolio}_gross"] = weights[portfolio].abs().sum()
        rows.append(row)
        held = weights
    unused = ["total_r2", "factor_share", "systematic_share"]
    return pd.DataFrame(rows, panel.dates[TRAIN:]).drop(columns=unused)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", choices=["stocks", "french"])
    parser.add_argument("models", nargs="*", help="with none, only the table is made again")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    dataset, folder = DATASETS[args.panel], RESULTS / args.panel / "comparison"
    panel = dataset.load() if args.models else None
    folder.mkdir(exist_ok=True)
    for name in MODELS if args.models == ["all"] else args.models:
        write_csv(folder / f"{name}.csv", run(panel, name, dataset.floors, args.jobs))
        print(args.panel, name, flush=True)
    monthly = {name: read_csv(path) for name in MODELS if (path := folder / f"{name}.csv").exists()}
    table = summarise(monthly)
    if (timings := folder / "seconds.csv").exists():
        table = table.join(read_csv(timings).set_index("model"))
    write_csv(folder.with_suffix(".csv"), table)


if __name__ == "__main__":
    main()
