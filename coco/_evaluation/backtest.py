"""One model, refitted and tested in every period."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coco._base import CocoWarning, InputError, check_count, usual_window, warn
from coco._data.panel.panel import Panel, observed
from coco._evaluation.forecasters.any_model import Model
from coco._evaluation.forecasters.choose import check_model, forecaster_for
from coco._evaluation.intervals import intervals
from coco._evaluation.measures import curves, measures
from coco._evaluation.parallel import Workers
from coco._evaluation.trading import Halts, Investor, Rebalancer, Rule
from coco._evaluation.windows import Holdable, Plan, Universe, check_windows, dated, score_windows
from coco._moments.portfolio import check_cost


@dataclass(frozen=True, eq=False)
class Backtest:
    """Out-of-sample results of one model. The book's Reference page lists the columns."""

    monthly: pd.DataFrame
    """One row for each test period, indexed by date. Nothing in it is annualised."""
    periods_per_year: float
    """The tests that make a year. It annualises the measures."""

    def rolling(self, window: int = 24) -> pd.DataFrame:
        """The paper's measures over the last ``window`` test periods, at each date."""
        check_count("window", window)
        return curves(self.monthly, self.periods_per_year, window)

    def expanding(self) -> pd.DataFrame:
        """The paper's measures over all test periods so far, at each date."""
        return curves(self.monthly, self.periods_per_year, None)

    def summary(self) -> pd.Series:
        """The measures over all test periods. Sharpe ratios and volatility are annualised."""
        return self.expanding().iloc[-1].rename(None)

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """:meth:`summary`'s rows, with ``estimate``, ``std_error``, ``low`` and ``high``.

        They come from a studentised bootstrap of blocks of test periods, and need twelve of them.
        The chapter Statistical performance measures how often they cover the truth. Those of
        ``factor_share``, ``predicted_sharpe`` and the turnovers do so too seldom for a verdict.
        """
        table = intervals(measures(self.monthly, self.periods_per_year), level)
        return table.drop(columns="p_value")

    def compare(self, other: "Backtest", level: float = 0.95) -> pd.DataFrame:
        """This backtest's measures minus another's, as in :meth:`intervals`, with a ``p_value``.

        The test is paired: both are resampled on the same periods.

        >>> from coco import COCO, datasets
        >>> panel = datasets.portfolios30()[-130:]
        >>> large, small = (backtest(COCO("cosine", rank), panel) for rank in (10, 1))
        >>> bool(large.compare(small).loc["score_gain", "low"] > 0)
        True
        """
        if not isinstance(other, Backtest) or other.periods_per_year != self.periods_per_year:
            raise InputError("Compare with another Backtest of the same frequency and horizon.")
        dates = self.monthly.index.intersection(other.monthly.index)
        if dates.empty:
            raise InputError("The backtests share no test period. Run both on the same panel.")
        if len(dates) < max(len(self.monthly), len(other.monthly)):
            warn(f"The backtests differ in their test periods. Compared the {len(dates)} in both.")
        a, b = self.monthly.loc[dates], other.monthly.loc[dates]
        if (a["assets"] != b["assets"]).any():
            warn("The backtests scored different assets. Give both the same panel and universe.")
        ours, theirs = (measures(m, self.periods_per_year) for m in (a, b))
        return intervals({k: ours[k].minus(theirs[k]) for k in ours if k in theirs}, level)


def backtest(
    model: Model,
    panel: Panel,
    train: int | None = None,
    validation: int = 1,
    *,
    horizon: int = 1,
    step: int = 1,
    cost: float = 0.001,
    universe: Universe | None = None,
    portfolio: Mapping[str, Any] | Rule | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Fit on ``train`` periods, validate on ``validation`` more, test on the next; roll on.

    If a COCO's ``rho`` is ``None``, the validation periods' score chooses among 1/4, 1/2, 1, 2 and
    4 times the window's median squared distance. As in the paper, the chosen fit is not refitted
    on them. A ``weighted`` COCO, and any other model, fits the ``train`` periods just before the
    test. The model passed in is left unchanged.

    Parameters
    ----------
    model
        Any object with ``fit(panel)`` and ``predict(covariates)``, which returns
        :class:`Moments`. A copy of it serves up to 48 test periods in order, so it may start from
        its last fit.
    train
        By default 96 periods; 260 for weekly data, and 504 for daily.
    horizon
        Refit and trade once in so many periods, and hold in between. Each such block is one test:
        the forecast is scored on the sum of its returns, and a ``portfolio`` compounds them. A
        model whose ``predict`` takes no ``horizon`` has both moments multiplied by it.
    step
        Test every ``step``-th period only. Trading is then not recorded.
    cost
        The cost of each unit bought or sold; 0.001 is 10 basis points.
    universe
        A function from the past periods' panel to the assets to score and to hold. Models that
        forecast different assets can so be compared on the same ones.
    portfolio
        A portfolio to hold as well: the options of :meth:`Moments.portfolio`, such as
        ``{"long_only": True}``, which gets the holdings and ``cost`` in each period. Or a function
        ``rule(moments, held)`` that returns weights; ``held`` is ``None`` at first. An asset
        without a price is not traded: its position waits, and earns the move when it reopens.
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
    check_cost(cost)
    if universe is not None and not callable(universe):
        raise InputError("universe must be a function of the past panel that returns assets.")
    if portfolio is not None and step != 1:
        raise InputError("A portfolio is held through every period. Leave step at 1.")
    check_model(model)
    known = observed(panel)
    train = usual_window(known.periods_per_year) if train is None else train
    check_windows(known, train, validation, step, horizon)
    forecaster = forecaster_for(model, known.arrays[:train])
    listed = None if portfolio is None else panel
    plan = Plan(known, forecaster, train, validation, step, universe, listed, horizon)

    rebalancer = Rebalancer(cost)
    rows, doubts = [], []
    investor = None if portfolio is None else Investor(portfolio, cost, Halts(panel.arrays))
    for period in _in_order(Workers(n_jobs, scheduler, progress), plan):
        rows.append(period.row)
        doubts.append(period.doubts)
        if step == 1:
            rows[-1] |= rebalancer.trade(period.weights, period.returns)
        if investor and period.market:
            rows[-1] |= investor.trade(period.market)
    monthly = dated(plan, [pd.DataFrame(rows)])
    if investor:
        investor.warn_about_gaps()
    forecaster.warn_about(monthly)
    _warn_once_of_each_kind(doubts)
    if universe is None:
        _warn_about_coverage(monthly)
    monthly = monthly.drop(columns=["kernel", "rank"], errors="ignore")
    per_year = known.periods_per_year
    return Backtest(monthly, per_year / horizon if per_year % horizon else per_year // horizon)


def _warn_once_of_each_kind(doubts: list[dict[str, CocoWarning]]) -> None:
    for kind in dict.fromkeys(kind for window in doubts for kind in window):
        found = [window[kind] for window in doubts if kind in window]
        warn(f"In {len(found)} of {len(doubts)} fits, and first: {found[0]}", type(found[0]))


def _warn_about_coverage(monthly: pd.DataFrame) -> None:
    if count := (monthly["coverage"] < 1).sum():
        warn(
            f"In {count} of {len(monthly)} periods the model left out assets, which were not "
            "scored. See the column coverage. To compare models, give them one universe."
        )


class _Period(NamedTuple):
    row: dict[str, Any]
    weights: pd.DataFrame
    returns: np.ndarray
    market: Holdable | None
    doubts: dict[str, CocoWarning]


def _run(plan: Plan, tests: range) -> list[_Period]:
    periods = []
    for scored in score_windows(plan, tests):
        form = scored.forecast.form
        weights = {"mve": form.solve(form.mean), "min_variance": form.min_variance_weights()}
        row = scored.row() | {"coverage": scored.coverage}
        market = None if plan.listed is None else scored.holdable
        table = pd.DataFrame(weights, scored.assets)
        periods.append(_Period(row, table, scored.returns, market, scored.forecast.doubts))
    return periods


def _in_order(workers: Workers, plan: Plan) -> Iterator[_Period]:
    """The periods as soon as all before them are done, so that few forecasts wait in memory."""
    waiting, done = deque(plan.tasks()), {}
    for task, periods in workers.run(_run, plan, plan.tasks()):
        done[task] = periods
        while waiting and waiting[0] in done:
            yield from done.pop(waiting.popleft())
