"""The runs that several chapters show: recorded ones, and ones computed once per build."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pandas as pd

from coco._book.settings import DATASET, JOBS, QUICK, REPLICATIONS, STEP, cache_folder, root
from coco._errors import CocoWarning
from coco._estimator.model import COCO
from coco._panel.panel import Panel
from coco._study.backtest import Backtest
from coco._study.simulation import Simulation, rolling_study, simulate
from coco._study.study import Study, run_study
from coco.datasets._catalogue import DATASETS, factors

RECORDED = ("stocks", "french")
TITLES = {"stocks": "stocks (survivors)", "french": "french", "live": f"{DATASET} (this build)"}
# With 30 assets, the default panel cannot identify a population of rank 40 in any one month.
SIMULATED_ON = "synthetic" if DATASET == "portfolios30" else DATASET


def label(name: str, recorded: bool = False) -> str:
    """Which data a figure shows, and when it was computed."""
    reduced = f", quick: every {STEP}th month" if QUICK else ""
    return f"{DATASETS[name].label} · " + (
        "recorded run" if recorded else f"computed in this build{reduced}"
    )


def labelled(study: Study, text: str) -> Study:
    study.manifest["data"]["label"] = text
    return study


def recorded_table(name: str) -> pd.DataFrame:
    return pd.read_csv(root() / "book" / "results" / name)


@contextmanager
def _shared(name: str) -> Iterator[Path]:
    """The folder of a run that several chapters need.

    The package's warnings are kept for the Data chapter to show, since a page must not print them.
    """
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CocoWarning)
        yield folder / name
        if ours := [str(w.message) for w in caught if issubclass(w.category, CocoWarning)]:
            (folder / f"{name}.notes").write_text("\n".join(ours), "utf-8")


def notes() -> list[str]:
    path = cache_folder() / "study.notes"
    return path.read_text("utf-8").splitlines() if path.exists() else []


@cache
def panel(name: str = DATASET) -> Panel:
    return DATASETS[name].load()


@cache
def study(key: str) -> Study:
    """The recorded study of `stocks` or `french`, or the `live` one of this build's dataset."""
    if key in RECORDED:
        return labelled(Study.load(root() / "book" / "results" / key), label(key, recorded=True))
    if not (cache_folder() / "study" / "monthly.csv").exists():
        with _shared("study") as folder:
            model = COCO(floors=DATASETS[DATASET].floors)
            run_study(panel(), model, step=STEP, folder=folder, n_jobs=JOBS)
    return labelled(Study.load(cache_folder() / "study"), label(DATASET))


def studies() -> dict[str, Study]:
    return {key: study(key) for key in (*RECORDED, "live")}


@cache
def regressions(key: str, errors: str) -> pd.DataFrame:
    if key not in RECORDED:
        return study(key).regressions(factors(DATASET), errors)
    table = recorded_table(f"{key}/regressions.csv")
    return table[table.pop("errors") == errors].set_index(["kernel", "rank", "term"])


def population_model() -> COCO:
    return COCO("cosine", 40, floors=DATASETS[SIMULATED_ON].floors)


@cache
def simulation() -> Simulation:
    with _shared("simulation") as folder:
        if (folder / "replications.csv").exists():
            return Simulation.load(folder)
        inputs = panel(SIMULATED_ON), population_model()
        return simulate(*inputs, replications=REPLICATIONS, folder=folder, n_jobs=JOBS)


def simulated_study() -> tuple[Study, Backtest]:
    with _shared("simulated-study") as folder:
        inputs = panel(SIMULATED_ON), population_model()
        return rolling_study(*inputs, step=STEP, folder=folder, n_jobs=JOBS)


def simulated_label(reduced: str) -> str:
    quick = f", quick: {reduced}" * QUICK
    return f"Simulated returns on {SIMULATED_ON} covariates · computed in this build{quick}"
