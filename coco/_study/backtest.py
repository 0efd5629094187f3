"""One model, refitted and tested in every period."""

from dataclasses import dataclass

import pandas as pd

from coco._errors import InputError, check_count
from coco._estimator.model import COCO
from coco._panel.panel import Panel
from coco._study import metrics
from coco._study.parallel import Workers
from coco._study.windows import Plan, dated, run_windows, warn_about_windows


@dataclass(frozen=True, eq=False)
class Backtest:
    """Out-of-sample results of one model. The book's Reference page lists the columns."""

    monthly: pd.DataFrame
    """One row for each test period, indexed by date. Nothing in it is annualised."""
    periods_per_year: int

    def rolling(self, window: int = 24) -> pd.DataFrame:
        """The paper's measures over the last ``window`` test periods, at each date."""
        check_count("window", window)
        return metrics.curves(self.monthly, self.periods_per_year, window)

    def expanding(self) -> pd.DataFrame:
        """The paper's measures over all test periods so far, at each date."""
        return metrics.curves(self.monthly, self.periods_per_year, None)

    def summary(self) -> pd.Series:
        """The measures over all test periods. Sharpe ratios and volatility are annualised."""
        return self.expanding().iloc[-1].rename(None)


def backtest(
    model: COCO,
    panel: Panel,
    train: int = 96,
    validation: int = 1,
    *,
    step: int = 1,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Fit on ``train`` periods, validate on ``validation`` more, test on the next; roll on.

    If the model's ``rho`` is ``None``, the validation periods' score chooses among 1/4, 1/2, 1, 2
    and 4 times the window's median squared distance. As in the paper, the chosen fit is not
    refitted on them. A ``weighted`` model validates nothing, and fits the ``train`` periods just
    before the test. The model passed in is left unchanged.

    Parameters
    ----------
    step
        Test every ``step``-th period only.
    n_jobs
        Worker processes; -1 for one on each core. Results do not depend on it.
    scheduler
        The address of a Dask scheduler, to use instead of local workers.
    progress
        Show a progress bar.

    Examples
    --------
    >>> from coco import COCO, datasets
    >>> result = backtest(COCO("cosine", rank=5), datasets.synthetic(months=40, peak=80), train=24)
    >>> len(result.monthly)
    15
    >>> bool(result.summary()["score_gain"] > 0)
    True
    """
    if not isinstance(model, COCO):
        raise InputError("backtest takes the model first and the panel second.")
    name = model.kernel if isinstance(model.kernel, str) else "custom"
    plan = Plan.checked(panel, {name: model}, [model.rank], train, validation, step)
    parts = Workers(n_jobs, scheduler, progress).run(run_windows, plan, plan.tasks())
    monthly = dated(plan, [part for _, part in parts])
    warn_about_windows(plan, monthly)
    return Backtest(monthly.drop(columns=["kernel", "rank"]), plan.panel.periods_per_year)
