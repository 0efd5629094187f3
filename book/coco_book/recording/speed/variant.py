"""Print the variant's median time for a fit, at several sizes, with any release's code."""

import json
import time
from statistics import median

import numpy as np
import pandas as pd

from coco import Hybrid, Panel

SIZES = {  # periods, assets and the calendar
    "funds": (504, 36, "B"),
    "ninety": (504, 90, "B"),
    "daily": (504, 500, "B"),
    "daily_many": (504, 3000, "B"),
    "monthly_few": (96, 30, "ME"),
    "monthly": (96, 3000, "ME"),
}


def seconds(periods: int, assets: int, step: str) -> float:
    rng, length = np.random.default_rng(0), periods + 300
    returns = rng.normal(3e-4, 0.01, (length, 1)) + rng.normal(0, 0.012, (length, assets))
    dates = pd.date_range("1990-01-01", periods=length, freq=step)
    panel, times = Panel.from_returns(pd.DataFrame(returns, dates), percent=False), []
    for first in range(280, 296):
        start = time.perf_counter()
        Hybrid().fit(panel[first : first + periods])
        times.append(time.perf_counter() - start)
    return median(times[1:])


if __name__ == "__main__":
    print(json.dumps({f"{name}_seconds": seconds(*size) for name, size in SIZES.items()}))
