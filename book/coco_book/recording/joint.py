"""Record the runs of the chapter Joint and unbalanced.

python -m coco_book.recording.joint [steps] [windows] [gaps] [wrong]
"""

import sys
import warnings
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from coco import Panel, datasets
from coco_book.evidence.records import record
from coco_book.methods import misspecified, two_steps, unbalanced

TRAIN, TESTS = 96, 120
PANELS = "stocks", "french", "portfolios30"


@cache
def load(name: str) -> tuple[Panel, str]:
    return datasets.load(name).dropna(), datasets.describe(name)["floors"]


def steps() -> None:
    contrasts, binding = {}, {}
    for key in product(PANELS, ("cosine", "gaussian"), (2, 5, 10, 20, 40)):
        panel, floors = load(key[0])
        settings = {"kernel": key[1], "rank": key[2], "floors": floors}
        tests = range(TRAIN, len(panel))
        contrasts[key], binding[key] = two_steps.compare(panel, settings, TRAIN, tests, n_jobs=-1)
    names = ["panel", "kernel", "rank"]
    record(pd.concat(contrasts, names=names), "joint/steps.csv", 5)
    record(pd.DataFrame(binding).T.rename_axis(names), "joint/binding.csv", 5)


def windows() -> None:
    """Where the second moments could pull hardest on the mean. All share their test months."""
    contrasts = {}
    for name, train, weight in product(PANELS[:2], (6, 12, 24, TRAIN), (1, 0.001)):
        panel, floors = load(name)
        settings = {"kernel": "cosine", "rank": 10, "floors": floors, "mean_weight": weight}
        tests = range(TRAIN, len(panel))
        contrasts[name, train, weight], _ = two_steps.compare(
            panel, settings, train, tests, False, -1
        )
    record(pd.concat(contrasts, names=["panel", "train", "mean_weight"]), "joint/windows.csv", 5)


def gaps() -> None:
    tables = {}
    for name in PANELS[:2]:
        panel, floors = load(name)
        tests = np.linspace(TRAIN, len(panel) - 1, TESTS).astype(int).tolist()
        given = unbalanced.without_past_returns(panel), floors, TRAIN, tests
        tables[name, "cut"] = unbalanced.by_past(*given, n_jobs=-1)
        tables[name, "hidden"] = unbalanced.by_share(*given, (0.8, 0.95), n_jobs=-1)
    panel, floors = load("stocks")
    tables["stocks", "as they come"] = unbalanced.by_past(
        panel, floors, TRAIN, range(TRAIN, len(panel)), cut=False, n_jobs=-1
    )
    record(pd.concat(tables, names=["panel", "design"]), "joint/unbalanced.csv", 5)


def wrong() -> None:
    record(misspecified.simulate([100, 1000, 10_000], 2000, n_jobs=-1), "joint/misspecified.csv", 5)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of the data, which the book describes
    for run in steps, windows, gaps, wrong:
        if run.__name__ in sys.argv or len(sys.argv) == 1:
            run()
