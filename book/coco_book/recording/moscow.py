"""Record the paper's study on the Moscow panel, and the returns of equal weights."""

import shutil

import pandas as pd

from coco import COCO, run_study
from coco_book.evidence.records import record
from coco_book.running import monthly_panels
from coco_book.running.settings import RESULTS

RANKS = (5, 10, 20)  # the cosine kernel has no more than the twenty covariates


def main() -> None:
    panel, train, floors = monthly_panels.setting("moscow")
    shutil.rmtree(folder := RESULTS / "moscow", ignore_errors=True)
    study = run_study(
        panel, COCO(floors=floors), ranks=RANKS, train=train, folder=folder, n_jobs=-1
    )
    record(study.summary(), "moscow/summary.csv")
    tables = {errors: study.regressions(errors=errors) for errors in ("ols", "hac")}
    record(pd.concat(tables, names=["errors"]), "moscow/regressions.csv")
    record(equal_weights(), "moscow/equal_weights.csv", digits=6)


def equal_weights() -> pd.DataFrame:
    """Of each month's most traded shares, with and without the firms that later left."""
    rows = monthly_panels.moscow_rows().dropna(subset="ret")
    groups = {"all": rows, "survivors": rows[rows["survives"]]}
    return pd.DataFrame({name: g.groupby("date")["ret"].mean() for name, g in groups.items()})


if __name__ == "__main__":
    main()
