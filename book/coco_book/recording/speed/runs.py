"""Whole runs. Each is a process of its own, so that any commit's code can do it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from coco import Study
from coco_book.recording.speed.measure import watch
from coco_book.running.monthly_panels import data_folder
from coco_book.running.settings import ROOT

DATA = data_folder().resolve()
# A shrunk covariance needs no repair, which by default would take most of the peer's time.
_LEDOIT_WOLF = """
import sys
import pandas as pd
from skfolio.moments import LedoitWolf

prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True)
LedoitWolf(nearest=False).fit(prices.iloc[-505:].pct_change().iloc[1:])
"""


def small_study(code: Path = ROOT) -> dict[str, float]:
    return _call("run_study(datasets.portfolios30(), n_jobs=2)", code)


def simulation(code: Path = ROOT) -> dict[str, float]:
    return _call("simulate(datasets.synthetic(), n_jobs=2)", code)


def paper_size(code: Path = ROOT) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "coco", "study", "synthetic", "--peak", "6000", "--jobs", "2", "--quiet"]
        elapsed, peak = watch([sys.executable, *command, "--out", folder], code)
        study = Study.load(Path(folder))
    return {
        "seconds": elapsed,
        "bytes": peak,
        "windows": study.monthly.index.nunique(),
        "mean_assets": study.sizes.mean(),
    }


def large_forecast(code: Path = ROOT) -> dict[str, float]:
    """From a CSV file of daily prices, and from files of a tenth of its assets or days."""
    figures: dict[str, float] = {"assets": 3000, "days": 2520}
    sizes = {"": (2520, 3000), "fewer_assets_": (2520, 300), "fewer_days_": (252, 3000)}
    with tempfile.TemporaryDirectory() as folder:
        for name, (days, assets) in sizes.items():
            path = _write_prices(Path(folder), days, assets)
            command = ["-m", "coco", "forecast", str(path), "--long-only", "--out", folder]
            elapsed, peak = watch([sys.executable, *command], code)
            figures |= {f"{name}seconds": elapsed, f"{name}bytes": peak}
    return figures


def forecast_against_skfolio() -> dict[str, float]:
    """From one CSV file of daily prices, as whole processes that take turns. Medians of three."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(_write_prices(Path(folder), 2520, 3000))
        ours = [sys.executable, "-m", "coco", "forecast", path, "--out", folder]
        theirs = [sys.executable, "-c", _LEDOIT_WOLF, path]
        rounds = [[watch(command, ROOT, 0.02) for command in (ours, theirs)] for _ in range(3)]
    names = "seconds", "bytes", "peer_seconds", "peer_bytes"
    return dict(zip(names, np.median(rounds, axis=0).ravel().tolist(), strict=True))


def report() -> dict[str, float]:
    """On the daily funds of the data folder, or else on made-up prices of their size."""
    funds = DATA / "daily" / "funds.csv.xz"
    with tempfile.TemporaryDirectory() as folder:
        path = funds if funds.exists() else _write_prices(Path(folder), 3000, 36)
        command = ["-m", "coco_book.report", str(path), str(Path(folder, "report.html"))]
        elapsed, peak = watch([sys.executable, *command], ROOT)
    return {"seconds": elapsed, "bytes": peak, "real": funds.exists()}


def _write_prices(folder: Path, days: int, assets: int) -> Path:
    rng, path = np.random.default_rng(0), folder / "prices.csv"
    returns = rng.normal(3e-4, 0.01, (days, 1)) + rng.normal(0, 0.012, (days, assets))
    dates = pd.bdate_range("2010-01-01", periods=days)
    pd.DataFrame(50 * np.cumprod(1 + returns, 0), dates).add_prefix("S").to_csv(path)
    return path


def variant(code: Path = ROOT) -> dict[str, float]:
    figures = _script(code, "variant")
    return figures | {"seconds": figures["funds_seconds"]}


def advised(code: Path = ROOT) -> dict[str, float]:
    return _script(code, "advised", "96", "2000")


def advised_stocks(code: Path = ROOT) -> dict[str, float]:
    return _script(code, "advised", "48", "stocks")


def advised_paper_size(code: Path = ROOT) -> dict[str, float]:
    return _script(code, "advised", "623", "4000")


def _script(code: Path, name: str, *arguments: str) -> dict[str, float]:
    """What a script of this folder prints, with the `coco` in `code` and our own `coco_book`."""
    command = [sys.executable, "-P", "-m", f"{__package__}.{name}", *arguments]
    environment = os.environ | {"PYTHONPATH": f"{ROOT / 'book'}{os.pathsep}{code}"}
    return json.loads(subprocess.check_output(command, env=environment))


def book(code: Path = ROOT) -> dict[str, float]:
    """`make book` after the install, in a copy that has no cache."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(
            code, Path(folder, "book"), ignore=shutil.ignore_patterns(".*", "_build")
        )
        build = [
            "-c",
            "from jupyter_book.cli.main import main; main()",
            "build",
            ".",
            "-W",
            "--all",
        ]
        start = time.perf_counter()
        environment = os.environ | {"PYTHONPATH": f"{copy}{os.pathsep}{copy / 'book'}"}
        subprocess.run([sys.executable, *build], cwd=copy, env=environment, check=True)
        return {"seconds": time.perf_counter() - start}


def _call(call: str, code: Path) -> dict[str, float]:
    """Python imports `coco` from the working directory first, and so do its workers."""
    elapsed, peak = watch([sys.executable, "-c", f"from coco import *; {call}"], code)
    return {"seconds": elapsed, "bytes": peak}


@contextmanager
def code_of(commit: str) -> Iterator[Path]:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


RUNS = {
    run.__name__: run
    for run in (small_study, simulation, paper_size, large_forecast, variant, book)
}
RUNS |= {run.__name__: run for run in (advised, advised_paper_size)}
if (DATA / "stocks").is_dir():
    RUNS["advised_stocks"] = advised_stocks
