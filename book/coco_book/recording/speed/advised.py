"""Print the time of a rolling study with the advised CMK, on one core, with any release's code.

The arguments are the number of windows, and the number of made-up assets or else "stocks".
"""

import json
import sys
import time
import warnings

from threadpoolctl import threadpool_limits

from coco import CMK, backtest, datasets
from coco_book.recording.speed.cases import balanced

TRAIN, COVARIATES = 96, 94


def study(windows: int, assets: str) -> dict[str, float]:
    months = TRAIN + 1 + windows
    if assets == "stocks":
        panel = datasets.stocks()[-months:]
    else:
        panel = balanced(months, int(assets), COVARIATES)
    with threadpool_limits(1):
        start = time.process_time()
        result = backtest(CMK(floor=1, penalty=0, variance="past"), panel, TRAIN)
        elapsed = time.process_time() - start
    return {"seconds": elapsed, "score_gain": result.summary()["score_gain"], "windows": windows}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(study(int(sys.argv[1]), sys.argv[2])))
