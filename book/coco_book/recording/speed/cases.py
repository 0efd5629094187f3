"""The benchmarks. Each returns its raw measurements; the book forms the ratios."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import check_output

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from coco import COCO, Moments, Panel, backtest, datasets, run_study
from coco_book.recording.speed.measure import peak_bytes, seconds, watch


def balanced(months: int, assets: int, covariates: int) -> Panel:
    """Uniform covariates in double precision; a market, three style factors and noise."""
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, (months * assets, covariates))
    factors = rng.standard_normal((months, 4)).repeat(assets, axis=0)
    returns = 0.005 + 0.05 * factors[:, 0] + 0.02 * np.vecdot(z[:, :3], factors[:, 1:])
    returns += 0.1 * rng.standard_normal(len(z))
    keys = {"date": np.arange(months).repeat(assets), "asset": np.tile(range(assets), months)}
    return Panel.from_frame(pd.DataFrame(z, copy=False).assign(**keys, ret=returns))


def solver() -> dict[str, float]:
    panel = balanced(96, 150, 15)
    ours, theirs = COCO(rank=40), COCO(rank=40, solver="clarabel")
    fast, slow = seconds(partial(ours.fit, panel), partial(theirs.fit, panel), repeats=15)
    return {
        "seconds": fast,
        "clarabel_seconds": slow,
        "objective_excess": ours.report_.objective / theirs.report_.objective - 1,
    }


def features() -> dict[str, float]:
    panel = balanced(96, 4000, 176)
    z = panel.arrays.covariates
    works = partial(COCO(rank=40).fit, panel), partial(np.matmul, z, z[:40].T.copy())
    fit, product = seconds(*works, repeats=9)
    with threadpool_limits(1):
        fit_alone, product_alone = seconds(*works, repeats=9)
    return {
        "seconds": fit,
        "product_seconds": product,
        "one_thread_seconds": fit_alone,
        "one_thread_product_seconds": product_alone,
    }


def scaling() -> dict[str, float]:
    panels = balanced(98, 4000, 176), balanced(98, 40_000, 176)
    works = [partial(backtest, COCO(rank=40, rho=100.0), panel) for panel in panels]
    small, large = seconds(*works, repeats=5)
    held = [peak_bytes(w) + p.arrays.covariates.nbytes for w, p in zip(works, panels, strict=True)]
    return {"seconds": small, "large_seconds": large, "bytes": held[0], "large_bytes": held[1]}


def portfolio() -> dict[str, float]:
    """Each size runs in a process of its own, since the solver's memory is not Python's."""
    work = f"import sys; from {__name__} import optimise; optimise(int(sys.argv[1]))"
    figures: dict[str, float] = {}
    for prefix, assets in ("small_", 500), ("", 5000), ("large_", 50_000):
        elapsed, held = map(float, check_output([sys.executable, "-c", work, str(assets)]).split())
        figures |= {f"{prefix}seconds": elapsed, f"{prefix}bytes": held}
    return figures


def optimise(assets: int) -> None:
    """Print the time of a long-only portfolio with limits and costs, and the memory it added."""

    def work(n: int) -> Callable[[], object]:
        rng = np.random.default_rng(0)
        loadings = rng.normal(0, 0.01, (n, 20)) + 0.05 * np.eye(20)[0]
        moments = Moments.from_factors(
            rng.normal(0.01, 0.003, n), loadings, rng.uniform(0.003, 0.03, n)
        )
        held = np.full(n, 1 / n)
        return partial(moments.portfolio, long_only=True, max_weight=20 / n, held=held, cost=0.001)

    work(50)()
    before = psutil.Process().memory_info().rss
    (elapsed,) = seconds(work(assets), repeats=3, warm=False)
    status = Path("/proc/self/status").read_text()
    print(elapsed, 1024 * int(status.split("VmHWM:")[1].split()[0]) - before)


def workers() -> dict[str, float]:
    panel = datasets.synthetic(months=97 + 96, peak=1500)
    one, two = seconds(
        *(partial(run_study, panel, n_jobs=n) for n in (1, 2)), repeats=1, warm=False
    )
    return {"one_seconds": one, "two_seconds": two}


def gkx() -> dict[str, float]:
    """One made-up month, repeated with new dates: the real file's rows and size."""
    from tests.made_up import licensed_tables, write_free_files  # only a clone has them

    datashare, crsp = licensed_tables(months=1, stocks=5700, first="1900-01")
    rng = np.random.default_rng(0)
    datashare.iloc[:, 2:96] *= rng.uniform(0.5, 1, (5700, 94))
    dates = pd.date_range("1962-01", periods=720, freq="BME").strftime("%Y%m%d")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_free_files(folder, "2021-12")
        for file, table in ("datashare.csv", datashare), ("crsp.csv", crsp):
            header, month = table.to_csv(index=False, float_format="%.7f").split("\n", 1)
            with (folder / file).open("w") as out:
                out.write(header + "\n")
                out.writelines(month.replace(",19000131,", f",{date},") for date in dates)
        command = [
            sys.executable,
            "-W",
            "ignore",
            "-c",
            f"import coco; coco.datasets.gkx({name!r})",
        ]
        (elapsed, peak), (again, _) = watch(command), watch(command)
        size = (folder / "datashare.csv").stat().st_size
    rows = len(dates) * len(datashare)
    return {
        "seconds": elapsed,
        "bytes": peak,
        "cached_seconds": again,
        "rows": rows,
        "file_bytes": size,
    }


CASES = {case.__name__: case for case in (solver, features, scaling, portfolio, workers, gkx)}
