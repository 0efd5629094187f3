"""Intervals that can carry a verdict, and the verdicts: holds, differs, or we cannot tell."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
from arch.bootstrap import CircularBlockBootstrap
from scipy.stats import norm, t

from coco import Backtest, Study
from coco_book.evidence import records

HOLDS, DIFFERS, UNSURE, NONE = "holds", "differs", "cannot tell", "no verdict"
Model = tuple[str, int]  # a kernel and a rank
LEAST_PERIODS = 12
LEAST_COVERAGE = 0.85
# These average the fit itself, which changes slowly, for neighbouring windows share their months.
SLOW = "factor_share", "predicted_sharpe"


def verdict(rows: pd.DataFrame, above: float = 0.0, below: float = np.inf) -> str:
    """On the claim that every row's true value lies between two bounds.

    It holds if every 95% interval does. It differs if one lies wholly outside, after all are
    widened for their number (Bonferroni), since one of many would otherwise do so by chance.
    """
    if rows.empty or rows["low"].isna().any():
        return NONE
    if ((rows["low"] > above) & (rows["high"] < below)).all():
        return HOLDS
    wider = norm.isf(0.025 / len(rows)) / norm.isf(0.025)
    low, high = (
        rows["estimate"] + wider * (rows[end] - rows["estimate"]) for end in ("low", "high")
    )
    return DIFFERS if ((high < above) | (low > below)).any() else UNSURE


def estimates(study: Study, model: Model, less: Model | None = None) -> pd.DataFrame:
    """A model's measures with their intervals, or its paired differences from another's.

    The slow measures get Student's interval from batches that are a window long.
    """
    ours, settings = study.backtest(*model), study.manifest["settings"]
    theirs = study.backtest(*less) if less else None
    rows = (ours.compare(theirs) if theirs else ours.intervals())[["estimate", "low", "high"]]
    count = len(ours.monthly) * settings["step"] // settings["train"]
    each = ours.rolling(1) - (theirs.rolling(1) if theirs else 0)
    for measure in SLOW:
        values = each[measure].to_numpy()
        margin = np.nan
        if 2 <= count <= len(values):
            means = [batch.mean() for batch in np.array_split(values, count)]
            margin = t.isf(0.025, count - 1) * np.std(means, ddof=1) / count**0.5
        rows.loc[measure, ["low", "high"]] = values.mean() - margin, values.mean() + margin
    return rows


def trusted(rows: pd.DataFrame, months: int, paired: bool = False) -> pd.DataFrame:
    """Without the intervals that covered too seldom in simulations of at most so many months."""
    coverage = _coverage().filter(like="paired" if paired else "one").min(axis=1).unstack(0)
    shorter = coverage.loc[:, :months].ffill(axis=1)
    sound = shorter.index[shorter.iloc[:, -1] >= LEAST_COVERAGE] if shorter.size else []
    rows = rows.copy()
    rows.loc[~rows.index.get_level_values(-1).isin(sound), ["low", "high"]] = np.nan
    return rows


@cache
def _coverage() -> pd.DataFrame:
    return records.table("coverage/backtests.csv", "months", "measure")


def months(study: Study) -> int:
    return study.monthly.index.nunique()


def intervals(study: Study) -> pd.DataFrame:
    """By kernel, rank and measure."""
    tables = {model: estimates(study, model) for model in models(study)}
    return trusted(pd.concat(tables, names=["kernel", "rank", "measure"]), months(study))


def models(study: Study) -> dict[Model, Backtest]:
    return {(k, m): study.backtest(k, m) for k in study.kernels for m in study.ranks}


def over_equal_weights(study: Study) -> pd.DataFrame:
    """Each model's Sharpe ratio minus 1/N's, paired."""
    rows = {}
    for key, result in models(study).items():
        equal = result.monthly.assign(mve_return=result.monthly["equal_return"])
        gap = result.compare(Backtest(equal, result.periods_per_year))
        rows[key] = trusted(gap, months(study), paired=True).loc["sharpe"]
    return pd.DataFrame(rows).T


def between_ranks(study: Study, pairs: Iterable[tuple[int, int]]) -> pd.DataFrame:
    """The higher rank's measures minus the lower's, paired, by kernel, pair and measure."""
    tables = {
        (kernel, f"{high} − {low}"): estimates(study, (kernel, high), (kernel, low))
        for low, high in pairs
        for kernel in study.kernels
    }
    return trusted(pd.concat(tables, names=["kernel", "pair", "measure"]), months(study), True)


def around(estimate: pd.Series, error: pd.Series) -> pd.DataFrame:
    margin = norm.isf(0.025) * error
    return pd.DataFrame({"estimate": estimate, "low": estimate - margin, "high": estimate + margin})


def intercepts(regressions: pd.DataFrame) -> pd.DataFrame:
    rows = regressions.xs("(Intercept)", level="term")
    return around(rows["estimate"], rows["std_error"])


def factor_fits(study: Study, factors: pd.DataFrame | None) -> pd.DataFrame:
    """The adjusted R² of the cMVE returns on the factors at the highest rank, and that minus the
    lowest rank's. Intervals are percentiles over resampled blocks of a year."""
    first = study.backtest(study.kernels[0], study.ranks[0]).monthly
    known = first[["equal_return"]] if factors is None else factors.reindex(first.index)
    design = np.column_stack([np.ones(len(first)), known])
    ends = [(kernel, study.ranks[i]) for i in (-1, 0) for kernel in study.kernels]
    returns = np.column_stack([study.backtest(*model).monthly["mve_return"] for model in ends])

    def fits(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        unexplained = np.var(y - x @ np.linalg.lstsq(x, y)[0], axis=0, ddof=x.shape[1])
        highest, lowest = np.split(1 - unexplained / y.var(axis=0, ddof=1), 2)
        return np.append(highest, highest - lowest)

    rows = pd.DataFrame(
        {"estimate": np.nan, "low": np.nan, "high": np.nan},
        pd.MultiIndex.from_product(
            [["factor_fit", "factor_fit_change"], study.kernels], names=["what", "kernel"]
        ),
    )
    if len(first) >= 3 * design.shape[1] + LEAST_PERIODS:
        bootstrap = CircularBlockBootstrap(min(12, len(first) // 6), design, returns, seed=0)
        rows["estimate"] = fits(design, returns)
        rows[["low", "high"]] = bootstrap.conf_int(fits, 999, method="percentile").T
    return rows
