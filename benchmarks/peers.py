"""Time per fit of COCO and its peers, in one process on one thread. It needs the data folder."""

import pandas as pd

from coco._numerics import one_blas_thread
from coco._study.folder import write_csv
from coco.datasets._catalogue import DATASETS
from experiments import RESULTS
from experiments.compare import MODELS, TRAIN

WINDOWS = 10  # spread evenly over the test months


def main() -> None:
    for name in "stocks", "french":
        panel, times = DATASETS[name].load(), []
        step = (len(panel) - TRAIN) // WINDOWS
        for t in range(TRAIN + step // 2, len(panel), step)[:WINDOWS]:
            window, covariates = panel[t - TRAIN : t], panel.covariates(t)
            models = {key: make(DATASETS[name].floors) for key, make in MODELS.items()}
            with one_blas_thread():
                times.append(
                    {key: model(window, covariates).seconds for key, model in models.items()}
                )
        seconds = pd.DataFrame(times).mean().rename_axis("model").to_frame("seconds")
        write_csv(RESULTS / name / "comparison" / "seconds.csv", seconds)
        print(name, seconds, sep="\n")


if __name__ == "__main__":
    main()
