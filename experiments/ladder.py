"""From the paper's estimator to the variant one step at a time, and both on assets without a past.

A rung is the variant's fit with its later steps switched off. The tests go to book/results/ladder.
"""

import warnings
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from coco import COCO, Panel, datasets
from coco._base import PanelArrays, select_rows, usual_window
from coco._model.fits import Fit, fit_window
from coco._model.model import settings_of
from coco._weighted.covariates import Linear
from coco._weighted.fit import fit_weighted
from coco._weighted.result import WeightedFit
from experiments import record
from experiments.daily_panels import PANELS

TESTS = 120  # spread evenly over each panel


def _times(line: Linear, kept: float | np.ndarray) -> Linear:
    return Linear(kept * line.slopes, kept * line.intercept, kept * line.limits)


def rungs(fit: WeightedFit) -> dict[str, Fit]:
    past, own = fit.past, np.arange(fit.past.traits.shape[1]) < 2
    risk = replace(
        fit,
        premium=0,
        common=0,
        signal=_times(fit.signal, 0),
        past=replace(past, mean=0 * past.mean),
    )
    components = replace(risk, effects=_times(fit.effects, 0))
    moving = replace(
        components,
        past=replace(risk.past, traits=own * past.traits),
        typical=_times(fit.typical, own),
        market_loadings=0 * fit.market_loadings,
    )
    still = replace(moving.past, news=0 * past.news)
    no_factors = replace(fit.shocks, u_sy=np.diag(np.eye(fit.rank + 1)[0]))
    return {
        "Own scale and beta": replace(moving, past=still, market_news=0 * fit.market_news),
        "+ volatility that moves": moving,
        "+ correlations from the past": components,
        "+ covariates in the variance": risk,
        "+ mean and guards: the variant": fit,
        "The variant without the paper's factors": replace(fit, shocks=no_factors),
    }


def run(arrays: PanelArrays, floors: str, hide: bool) -> pd.DataFrame:
    """With `hide`, a third of the assets is left out of each window, and only those are scored."""
    hidden = np.array([hide and zlib.crc32(str(a).encode()) % 3 == 0 for a in arrays.assets])
    train, rows = usual_window(arrays.periods_per_year), {}
    for t in np.unique(np.linspace(train, len(arrays) - 1, TESTS).astype(int)):
        window, test = arrays[t - train : t], arrays[t : t + 1]
        window = select_rows(window, ~hidden[window.codes])
        test = select_rows(test, hidden[test.codes] == hide)
        fits = {"The paper's estimator": fit_window(settings_of(COCO(floors=floors)), window)}
        fits |= rungs(fit_weighted(settings_of(COCO(weighted=True)), window))
        for name, fit in fits.items():
            form = fit.moments(test.covariates.astype(float), test.assets_of(slice(None)))
            score, x = form.score(test.returns), test.returns
            rows[name, test.dates[0]] = score / len(x), form.min_variance_weights() @ x
    index = pd.MultiIndex.from_tuples(rows, names=["model", "date"])
    return pd.DataFrame(rows.values(), index, ["score", "least_return"])


def main() -> None:
    warnings.simplefilter("ignore")  # of the data, which the book describes
    for name in "french", "stocks", "stocks-b":
        panel = Panel.from_returns(PANELS[name]()) if name in PANELS else datasets.load(name)
        for hide in False, True:
            table = run(panel.dropna().arrays, "paper" if name == "stocks" else "auto", hide)
            record(table, f"ladder/{name}{'-hidden' * hide}.csv", digits=5)


if __name__ == "__main__":
    main()
