"""The monthly contest: every model on the same months, assets and information."""

from typing import Any

import pandas as pd

from coco import COCO, Average, Hybrid, Moments, Panel, backtest
from coco_book.methods import peers
from coco_book.methods.peers.monthly_base import seasoned
from coco_book.methods.revision_steps import authors_cmk, steps

TRAIN, COST = 96, 0.001
TARGET_VOLATILITY, PACE = 0.1 / 12**0.5, 0.3
# A name means one run throughout the book. A peer that is not named here goes by its key.
NAMES = {
    "equal-weights": "The paper's benchmark (1/N)",
    "common-correlation": "One common correlation (1/N)",
    "coco-paper": "COCO, as in the paper's study",
    "coco": "COCO, with our floors",
    "coco-idiosyncratic": "COCO, with varying variances",
    "linear-features": "COCO, on linear features",
    "fama-macbeth": "Fama–MacBeth",
    "fama-macbeth-past": "Fama–MacBeth, with our variances",
    "chosen": "CMK",
    "chosen-108": "CMK, on 108 months",
    "additive": "CMK, with 200 landmarks",
    "corrected": "CMK, with η = 0 and λ = 0",
    "floor": "CMK, with η = 1 and λ = 0",
    "floor-chosen": "CMK, with η chosen and λ = 0",
    "penalty-0.006": "CMK, with η = 1 and λ = 0.006",
    "covariates": "CMK, with variances from covariates",
    "past": "CMK, with our variances",
    "past-chosen": "CMK, with our variances, η and λ chosen",
    "hybrid": "Hybrid",
    "average": "Average",
    "ipca": "IPCA",
    "ipca-20": "IPCA, with a third of its factors",
    "ipca-40": "IPCA, with two thirds of its factors",
    "ipca-95": "IPCA, with a factor for each feature",
    "ipca-package": "IPCA, five factors and own variances",
    "skfolio": "skfolio, plain",
    "skfolio-weighted": "skfolio, weighted",
    "skfolio-timed": "skfolio, timed",
    "skfolio-weighted-timed": "skfolio, weighted and timed",
    "one-factor": "Market model",
    "approximate-factor": "Market model, shrunk correlations",
    "approximate-factor-timed": "Market model, shrunk and timed",
    "ledoit-wolf": "Linear shrinkage",
    "nonlinear": "Nonlinear shrinkage",
}
HEADLINE = [
    *("equal-weights", "coco-paper", "coco-idiosyncratic", "fama-macbeth", "ipca", "chosen"),
    *("past", "hybrid", "average", "skfolio-timed", "approximate-factor-timed"),
]


def models(floors: str) -> dict[str, Any]:
    ours = steps() | {
        "coco-paper": COCO(floors=floors),
        "coco-idiosyncratic": COCO(idiosyncratic_rank=5),
        "chosen-108": authors_cmk(),
        "additive": authors_cmk(landmarks=200),
        "floor-chosen": authors_cmk(penalty=0),
        "penalty-0.006": authors_cmk(floor=1, penalty=0.006),
        "past-chosen": authors_cmk(variance="past"),
        "hybrid": Hybrid(),
        "average": Average([authors_cmk(floor=1, penalty=0, variance="past"), Hybrid()]),
    }
    return ours | {name: make() for name, make in peers.entrants("MONTHLY").items()}


def part_of_the_way(moments: Moments, held: pd.Series | None) -> pd.Series:
    """The common trading rule: move 30% towards Σ⁻¹μ, scaled to 10% of predicted volatility."""
    sharpe = moments.max_sharpe_ratio()
    if sharpe == 0:  # equal weights
        return moments.min_variance_weights()
    target = moments.mve_weights() * TARGET_VOLATILITY / sharpe
    return target if held is None else held + PACE * (target - held)


def compare(model: Any, panel: Panel, train: int = TRAIN, n_jobs: int = 1) -> pd.DataFrame:
    """A backtest's months, with Σ⁻¹μ also held at two other scales, as the authors hold it.

    `umve` is (Σ + μμ')⁻¹μ, and `unit` has a gross exposure of 1.
    """
    options: dict[str, Any] = {"cost": COST, "universe": seasoned, "portfolio": part_of_the_way}
    result = backtest(model, panel, train, 0, forecasts=True, n_jobs=n_jobs, **options)
    monthly = result.monthly
    if not monthly["mve_gross"].any():  # the mean is zero, so 1/N stands in for Σ⁻¹μ
        held = {"return": monthly["min_variance_return"], "traded": monthly["min_variance_traded"]}
        columns = {f"{p}_{name}": held[name] for p in ("mve", "umve", "unit") for name in held}
        return monthly.assign(mve_gross=1.0, **columns)

    assert result.forecasts is not None
    table = result.forecasts.pivot(index="date", columns="asset").fillna(0)
    scales = {"umve": 1 + monthly["max_sharpe_ratio"] ** 2, "unit": monthly["mve_gross"]}
    for name, scale in scales.items():
        weights = table["mve_weight"].div(scale, axis=0)
        before = (weights * (1 + table["scored_ret"])).shift()
        monthly[f"{name}_return"] = monthly["mve_return"] / scale
        monthly[f"{name}_traded"] = (weights - before).abs().sum(axis=1)
    return monthly
