"""Forecasts from windows with short pasts or missing rows."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from coco import COCO, CocoWarning, Hybrid, Moments, Panel
from coco_book.methods.contest import judge, over_months, paired
from coco_book.methods.peers.cross_sections import cross_sections
from coco_book.methods.peers.own_past import own_past

PAPER = "COCO"
# The fewest months of each group.
PASTS = {"No past": 0, "1 to 2": 1, "3 to 11": 3, "12 to 35": 12, "36 or more": 36}
CUTS = (0, 2, 6, 24)  # the pasts that are left to an eighth of the assets each
_NO_RETURNS = re.compile(r"volume_|trading_days|age$|firms$|firm_size|sort_|industry|macro_")


def without_past_returns(panel: Panel) -> Panel:
    """One of our panels with only the covariates that no return enters. Any other stays whole."""
    if "return_1" not in panel.columns:
        return panel
    kept = [j for j, name in enumerate(panel.columns) if _NO_RETURNS.match(name)]
    names = tuple(panel.columns[j] for j in kept)
    arrays = replace(panel.arrays, covariates=panel.arrays.covariates[:, kept], columns=names)
    return Panel(arrays) if kept else panel


def _forecasts(window: Panel, z: pd.DataFrame, floors: str) -> dict[str, Moments]:
    models = {
        PAPER: COCO(floors=floors),
        "COCO, varying variances": COCO(idiosyncratic_rank=5),
        "Hybrid": Hybrid(),
    }
    with warnings.catch_warnings(action="ignore", category=CocoWarning):
        forecasts = {name: model.fit(window).predict(z) for name, model in models.items()}
    return forecasts | {
        "Market model": own_past(window, z),
        "Cross-sectional regression": cross_sections(window, z),
    }


def without(window: Panel, hidden: np.ndarray) -> Panel:
    returns = np.where(hidden, np.nan, window.arrays.returns)
    return Panel(replace(window.arrays, returns=returns)).dropna()


def _by_past(panel: Panel, test: int, train: int, floors: str, cut: bool) -> dict:
    window, x = panel[test - train : test], panel.returns(test)
    if cut:
        arrays, left = window.arrays, np.full(len(window.arrays.assets), train)
        order = np.random.default_rng(test).permutation(arrays.assets.get_indexer(x.index))
        left[order] = np.resize([*CUTS, *[train] * len(CUTS)], len(order))
        age = np.arange(train)[::-1].repeat(arrays.sizes)
        window = without(window, age >= left[arrays.codes])
    lengths = pd.Series(window.arrays.assets_of(slice(None))).value_counts()
    lengths = lengths.reindex(x.index, fill_value=0)
    groups = pd.cut(lengths, [*PASTS.values(), np.inf], right=False, labels=list(PASTS))
    return {
        (group, name): judge(moments, returns)
        for name, moments in _forecasts(window, panel.covariates(test), floors).items()
        for group, returns in x.groupby(groups, observed=True)
    }


def _by_share(panel: Panel, test: int, train: int, floors: str, shares: Sequence[float]) -> dict:
    window, z, x = panel[test - train : test], panel.covariates(test), panel.returns(test)
    draws = np.random.default_rng(test).random(len(window.arrays.returns))
    return {
        (f"{share:.0%}", name): judge(moments, x)
        for share in shares
        for name, moments in _forecasts(without(window, draws < share), z, floors).items()
    }


def _leads(months: dict, periods_per_year: int) -> pd.DataFrame:
    tables = {
        (group, name): paired(rows, months[group, PAPER], periods_per_year)
        for (group, name), rows in months.items()
        if name != PAPER and len(rows) >= 12
    }
    return pd.concat(tables, names=["group", "model", "measure"])


def by_past(
    panel: Panel, floors: str, train: int, tests: Sequence[int], cut: bool = True, n_jobs: int = 1
) -> pd.DataFrame:
    """Each model minus the paper's, on the assets with a past of each length.

    With `cut`, half of the assets lose the start of theirs. They are drawn anew for each test.
    """
    months = over_months(_by_past, panel, tests, train, floors, cut, n_jobs=n_jobs)
    return _leads(months, panel.periods_per_year)


def by_share(
    panel: Panel,
    floors: str,
    train: int,
    tests: Sequence[int],
    shares: Sequence[float],
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Each model minus the paper's, on all assets, with these shares of the rows hidden."""
    months = over_months(_by_share, panel, tests, train, floors, shares, n_jobs=n_jobs)
    return _leads(months, panel.periods_per_year)
