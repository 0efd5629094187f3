"""Record the 2026 revision on the two real panels, with the comparison's months and assets.

    python -m experiments.revision [--panels PANEL ...] [--models MODEL ...]

Each model's months go to book/results/revision/PANEL/MODEL.csv.
"""

import argparse
from typing import Any

import pandas as pd

from coco import CMK, Panel, backtest, datasets
from coco_book.evidence.monthly import KEPT, WHOLE
from coco_book.evidence.records import record
from coco_book.methods.monthly_contest import COST, TRAIN
from coco_book.methods.peers.monthly_base import seasoned
from coco_book.methods.peers.ridge_ipca import RidgeIpca
from coco_book.methods.revision_steps import steps, unconditional

COLUMNS = [*KEPT, "umve_return", "umve_traded", "floor", "penalty", "factors"]
AUTHORS_WINDOW = 108

MODELS: dict[str, Any] = steps() | {
    "chosen-108": CMK(),
    "floor-chosen": CMK(penalty=0),
    "additive": CMK(landmarks=200),
    "past-chosen": CMK(variance="past"),
    "penalty-0.0002": CMK(floor=1, penalty=0.0002),
    "penalty-0.0006": CMK(floor=1, penalty=0.0006),
    "penalty-0.002": CMK(floor=1, penalty=0.002),
    "penalty-0.006": CMK(floor=1, penalty=0.006),
    "ipca-5": RidgeIpca(5),
    "ipca-20": RidgeIpca(20),
}


def months(name: str, panel: Panel, n_jobs: int = 1) -> pd.DataFrame:
    train = AUTHORS_WINDOW if name.endswith("-108") else TRAIN
    options: dict[str, Any] = {"cost": COST, "universe": seasoned, "forecasts": True}
    result = backtest(MODELS[name], panel, train, validation=0, n_jobs=n_jobs, **options)
    return result.monthly.join(unconditional(result)).filter(COLUMNS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=WHOLE, default=WHOLE)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    args = parser.parse_args()
    for data in args.panels:
        panel = datasets.load(data)
        for name in args.models:
            record(months(name, panel, -1), f"revision/{data}/{name}.csv", digits=6)
            print(data, name, flush=True)


if __name__ == "__main__":
    main()
