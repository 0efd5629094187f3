"""The runs that several chapters show: recorded ones, and ones computed once per build."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pandas as pd

from coco._book.settings import DATASET, JOBS, QUICK, QUICK_MONTHS, REPLICATIONS, cache_folder, root
from coco._errors import CocoWarning, InputError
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
    reduced = f", quick: about {QUICK_MONTHS} test months" if QUICK else ""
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


def _step(data: Panel) -> int:
    """Odd, and no multiple of three, so that a quick run still tests every season."""
    most = (len(data) - 97) // QUICK_MONTHS if QUICK else 1
    return max(step for step in range(1, max(most, 1) + 1) if step % 2 and step % 3)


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
            if len(panel()) < 97 + 8:
                raise InputError(
                    f"The book's regressions need 105 months, and {DATASET} has {len(panel())}. "
                    "Use `python -m coco study` for so short a panel."
                )
            model = COCO(floors=DATASETS[DATASET].floors)
            run_study(panel(), model, step=_step(panel()), folder=folder, n_jobs=JOBS)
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
        return rolling_study(*inputs, step=_step(inputs[0]), folder=folder, n_jobs=JOBS)


def simulated_label(reduced: str) -> str:
    quick = f", quick: {reduced}" * QUICK
    return f"Simulated returns on {SIMULATED_ON} covariates · computed in this build{quick}"
