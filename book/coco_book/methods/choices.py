"""The variations that the chapter What matters measures, on any panel."""

import warnings
from typing import Any

import pandas as pd

from coco import COCO, Backtest, DataWarning, Panel, backtest

Variations = dict[str, dict[str, Any]]
FLOORS: Variations = {
    "Automatic floors": {"floors": "auto"},
    "No eigenvalue floor": {"floors": (0, 1e-6)},
}
SEEDS: Variations = {f"Seed {seed}": {"seed": seed} for seed in range(1, 10)}
OTHERS: Variations = {
    "Greedy pivots": {"pivots": "greedy"},
    "Steady pivots": {"pivots": "steady"},
    "Laplace kernel": {"kernel": "laplace"},
    "Inverse multiquadric": {"kernel": "imq"},
    "λ^sy = 0.0001": {"lambda_sy": 1e-4},
    "λ^sy = 0.01": {"lambda_sy": 1e-2},
    "λ^id = 0.001": {"lambda_id": 1e-3},
    "Diagonal V": {"diagonal": True},
}
WEIGHTS: Variations = {
    "w(N) = 1": {"period_weight": "1"},
    "w(N) = 1/N²": {"period_weight": "1/N^2"},
    "ν₀ = 0.01": {"mean_weight": 0.01},
    "ν₀ = 100": {"mean_weight": 100.0},
}


def run(panel: Panel, model: COCO, validation: int = 0, step: int = 1) -> Backtest:
    result = backtest(model, panel, validation=validation, step=step, n_jobs=-1)
    # R² weights months by w(N). Whatever a variation fits with, all are judged by 1/N.
    return Backtest(result.monthly.assign(weight=1 / result.monthly["assets"]), 12)


def vary(panel: Panel, model: COCO, changes: Variations) -> dict[str, Backtest]:
    return {name: run(panel, COCO(**model.get_params() | c)) for name, c in changes.items()}


def tabulate(baseline: Backtest, variations: dict[str, Backtest]) -> pd.DataFrame:
    """By variation and measure: the value, and its paired difference from the baseline's."""
    # compare() would refuse a variation in the returns themselves, such as their cap, by this.
    unchecked = Backtest(baseline.monthly.drop(columns="equal_return"), 12)
    tables = {}
    for name, result in ({"Baseline": baseline} | variations).items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # validation costs the first test month
            paired = result.compare(unchecked).rename(columns={"estimate": "difference"})
        values = pd.concat([result.summary(), result.monthly[["on_floor", "trace_error"]].mean()])
        tables[name] = values.to_frame("value").join(paired[["difference", "low", "high"]])
    return pd.concat(tables, names=["variation", "measure"])
