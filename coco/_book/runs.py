"""The runs that several chapters show: recorded ones, and ones computed once per build."""

from functools import cache

import pandas as pd

from coco._book.settings import DATASET, JOBS, QUICK, REPLICATIONS, STEP, cache_folder, root
from coco._estimator.model import COCO
from coco._panel.panel import Panel
from coco._study.backtest import Backtest
from coco._study.simulation import Simulation, rolling_study, simulate
from coco._study.study import Study, run_study
from coco.datasets._catalogue import DATASETS, factors

RECORDED = ("stocks", "french")
TITLES = {"stocks": "stocks (survivors)", "french": "french", "live": f"{DATASET} (this build)"}


def label(name: str, recorded: bool = False, stepped: bool = True) -> str:
    """Which data a figure shows, and when it was computed."""
    reduced = f", quick: every {STEP}th month" if QUICK and stepped else ""
    return f"{DATASETS[name].label} · " + (
        "recorded run" if recorded else f"computed in this build{reduced}"
    )


def labelled(study: Study, text: str) -> Study:
    study.manifest["data"]["label"] = text
    return study


def recorded_table(name: str) -> pd.DataFrame:
    return pd.read_csv(root() / "book" / "results" / name)


@cache
def panel(name: str = DATASET) -> Panel:
    return DATASETS[name].load()


@cache
def study(key: str) -> Study:
    """The recorded study of `stocks` or `french`, or the `live` one of this build's dataset."""
    if key in RECORDED:
        return labelled(Study.load(root() / "book" / "results" / key), label(key, recorded=True))
    folder = cache_folder() / "study"
    if not (folder / "monthly.csv").exists():
        run_study(
            panel(), COCO(floors=DATASETS[DATASET].floors), step=STEP, folder=folder, n_jobs=JOBS
        )
    return labelled(Study.load(folder), label(DATASET))


def studies() -> dict[str, Study]:
    return {key: study(key) for key in (*RECORDED, "live")}


@cache
def regressions(key: str, errors: str) -> pd.DataFrame:
    if key not in RECORDED:
        return study(key).regressions(factors(DATASET), errors)
    table = recorded_table(f"{key}/regressions.csv")
    return table[table.pop("errors") == errors].set_index(["kernel", "rank", "term"])


# With 30 assets, the default panel cannot identify a population of rank 40 in any one month.
SIMULATED_ON = "synthetic" if DATASET == "portfolios30" else DATASET


def population_model() -> COCO:
    return COCO("cosine", 40, floors=DATASETS[SIMULATED_ON].floors)


@cache
def simulation() -> Simulation:
    folder = cache_folder() / "simulation"
    if (folder / "replications.csv").exists():
        return Simulation.load(folder)
    return simulate(
        panel(SIMULATED_ON),
        population_model(),
        replications=REPLICATIONS,
        folder=folder,
        n_jobs=JOBS,
    )


def simulated_study() -> tuple[Study, Backtest]:
    folder = cache_folder() / "simulated-study"
    return rolling_study(
        panel(SIMULATED_ON), population_model(), step=STEP, folder=folder, n_jobs=JOBS
    )


def simulated_label(reduced: str) -> str:
    quick = f", quick: {reduced}" * QUICK
    return f"Simulated returns on {SIMULATED_ON} covariates · computed in this build{quick}"
