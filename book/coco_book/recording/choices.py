"""Record the variations of the chapter What matters, on the panels that need files."""

import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from coco import COCO, Backtest, Study, datasets
from coco_book.evidence.records import record
from coco_book.methods import choices
from coco_book.methods.choices import run, tabulate, vary
from coco_book.running.settings import RESULTS

BASELINE = COCO(floors="paper")
PAPER = (1e-3, 1e-6)  # as a pair, the paper's floors are kept where they fail
Tables = Iterator[tuple[str, pd.DataFrame]]
stocks = cache(datasets.stocks)


@cache
def baseline() -> Backtest:
    return run(stocks(), BASELINE)


def settings() -> Tables:
    for name in "floors", "seeds", "others", "weights":
        changes = getattr(choices, name.upper())
        yield f"stocks/choices/{name}", tabulate(baseline(), vary(stocks(), BASELINE, changes))
    cosine = COCO("cosine", floors="paper")
    varied = vary(stocks(), cosine, choices.FLOORS)
    yield "stocks/choices/floors-cosine", tabulate(run(stocks(), cosine), varied)


def data() -> Tables:
    preparations: choices.Variations = {
        "No macro series": {"macro_scale": 0.0},
        "Macro scale 1": {"macro_scale": 1.0},
        "Returns not capped": {"cap": None},
    }
    results = {name: run(datasets.stocks(**how), BASELINE) for name, how in preparations.items()}
    yield "stocks/choices/data", tabulate(baseline(), results)


def validation() -> Tables:
    """The recorded study's validated ρ, against two rules that need no validation."""
    study = Study.load(RESULTS / "stocks")
    first = COCO(floors="paper", rho=BASELINE.fit(stocks()[:96]).rho_)
    rules = {
        "First window's median ρ": run(stocks(), first, validation=1),
        "Each window's median ρ, no idle month": baseline(),
    }
    yield "stocks/choices/validation", tabulate(study.backtest("gaussian", 20), rules)

    median = baseline().monthly["rho"].shift().dropna()  # of the same training months
    chosen = study.monthly[study.monthly["kernel"] == "gaussian"]
    multiples = 2 ** np.log2(chosen["rho"] / median.reindex(chosen.index)).round()
    yield "stocks/choices/rho", chosen[["rank"]].assign(multiple=multiples)


def steadiness() -> Tables:
    """How alike the cMVE weights of two seeds are, once a year."""
    panel, rows = stocks(), {}
    for test in range(96, len(panel), 12):
        for pivots in "random", "steady":
            fits = (COCO(floors="paper", pivots=pivots, seed=seed) for seed in (0, 1))
            a, b = (
                model.fit(panel[test - 96 : test]).predict(panel.covariates(test)).mve_weights()
                for model in fits
            )
            rows[panel.dates[test], pivots] = a.corr(b)
    yield "stocks/choices/steadiness", pd.Series(rows).unstack().rename_axis("date")


def collapse() -> Tables:
    panel, rows = datasets.french(), {}
    for rank in 5, 10, 20, 40:
        auto, paper = (run(panel, COCO("cosine", rank, floors=f)) for f in ("auto", PAPER))
        rows[rank] = tabulate(auto, {"The paper's floors": paper})
    yield "french/choices/collapse", pd.concat(rows, names=["rank"])


GROUPS = {group.__name__: group for group in (validation, settings, steadiness, data, collapse)}

if __name__ == "__main__":
    for group in sys.argv[1:] or GROUPS:
        for name, table in GROUPS[group]():
            record(table, f"{name}.csv")
            print(name, flush=True)
