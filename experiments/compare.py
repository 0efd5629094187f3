"""Record COCO and its peers on the same months, assets and information.

    python -m experiments.compare [--panels PANEL ...] [--models MODEL ...]

Each model's months go to book/results/comparison/PANEL/MODEL.csv.
"""

import argparse
from typing import Any

import pandas as pd

from coco import COCO, Moments, Panel, backtest, datasets
from experiments import peers, record
from experiments.panels import PANELS
from notebooks.support.comparison import KEPT, SET_ASIDE, WHOLE

TRAIN, COST = 96, 0.001
TARGET_VOLATILITY, PACE = 0.1 / 12**0.5, 0.3


def models(floors: str) -> dict[str, Any]:
    return {
        "coco-weighted": COCO(weighted=True),
        "coco-paper": COCO(floors=floors),
        "coco-idiosyncratic": COCO(idiosyncratic_rank=5),
        "skfolio": peers.Skfolio(),
        "skfolio-weighted": peers.Skfolio(weighted=True),
        "ipca": peers.Ipca(),
        "ledoit-wolf": peers.LedoitWolf(),
        "nonlinear": peers.Nonlinear(),
        "approximate-factor": peers.ApproximateFactor(),
        "skfolio-timed": peers.Timed(peers.Skfolio()),
        "skfolio-weighted-timed": peers.Timed(peers.Skfolio(weighted=True)),
        "approximate-factor-timed": peers.Timed(peers.ApproximateFactor()),
        "one-factor": peers.OneFactor(),
        "equal-weights": peers.EqualWeights(),
    }


def part_of_the_way(moments: Moments, held: pd.Series | None) -> pd.Series:
    """The common trading rule: move 30% towards Σ⁻¹μ, scaled to 10% of predicted volatility."""
    sharpe = moments.max_sharpe_ratio()
    if sharpe == 0:  # equal weights
        return moments.min_variance_weights()
    target = moments.mve_weights() * TARGET_VOLATILITY / sharpe
    return target if held is None else held + PACE * (target - held)


def compare(model: Any, panel: Panel, n_jobs: int = 1) -> pd.DataFrame:
    options = {"cost": COST, "universe": peers.seasoned, "portfolio": part_of_the_way}
    monthly = backtest(model, panel, TRAIN, validation=0, n_jobs=n_jobs, **options).monthly
    if isinstance(model, peers.EqualWeights):  # its mean is zero, so 1/N stands in for Σ⁻¹μ
        held, traded = monthly["min_variance_return"], monthly["min_variance_traded"]
        monthly = monthly.assign(
            mve_return=held, mve_traded=traded, mve_gross=1.0, mve_net_return=held - COST * traded
        )
    return monthly


def main() -> None:
    everything = [*WHOLE, *PANELS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=everything, default=everything)
    parser.add_argument("--models", nargs="+", default=list(models("auto")))
    args = parser.parse_args()
    for name in args.panels:
        panel = PANELS[name]() if name in PANELS else datasets.load(name)
        for key, model in models("paper" if name == "stocks" else "auto").items():
            left_out = name in PANELS and key == "coco-idiosyncratic"
            left_out |= name not in WHOLE + SET_ASIDE and key.endswith("-timed")
            if key in args.models and not left_out:
                record(compare(model, panel, -1)[KEPT], f"comparison/{name}/{key}.csv", digits=6)
                print(name, key, flush=True)


if __name__ == "__main__":
    main()
