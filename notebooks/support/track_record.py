"""How a rule would have done after costs, beside equal weights."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from coco import Backtest, CocoWarning
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .display import BLUE, GREY, RED, new_figure
from .verdicts import LEAST_PERIODS, with_interval

RULE, EQUAL, GAP = "This rule", "Equal weights", "Difference"


@dataclass(frozen=True)
class TrackRecord:
    ours: Backtest
    equal: Backtest
    predicted: np.ndarray  # the volatility of each of the rule's holding periods
    end: Any  # the date after the last of them

    def _both(self, column: str) -> pd.DataFrame:
        return pd.DataFrame({RULE: self.ours.monthly[column], EQUAL: self.equal.monthly[column]})

    @cached_property
    def wealth(self) -> pd.DataFrame:
        growth = (1 + self._both("portfolio_net_return")).clip(lower=0).cumprod()
        return growth.reindex([*growth.index, self.end]).shift(fill_value=1)

    @property
    def drawdown(self) -> pd.DataFrame:
        return self.wealth / self.wealth.cummax() - 1

    @cached_property
    def _intervals(self) -> dict[str, pd.DataFrame]:
        # A backtest's risk ratio is that of the portfolio in these two columns.
        monthly = self.ours.monthly.assign(
            min_variance_return=self.ours.monthly["portfolio_return"],
            min_variance_forecast=self.predicted**2,
        )
        ours = Backtest(monthly, self.ours.periods_per_year)
        with warnings.catch_warnings(action="ignore", category=CocoWarning):  # the verdict says it
            found = ours.intervals(), self.equal.intervals(), ours.compare(self.equal)
        return dict(zip((RULE, EQUAL, GAP), found, strict=True))

    def table(self) -> pd.DataFrame:
        def estimates(measure: str, style: str) -> dict[str, str]:
            return {k: _text(t.loc[measure], style) for k, t in self._intervals.items()}

        def plain(values: pd.Series, style: str) -> dict[str, str]:
            values[GAP] = values[RULE] - values[EQUAL]
            return {name: format(value, style) for name, value in values.items()}

        per_year = self.ours.periods_per_year
        growth = self.wealth.iloc[-1] ** (per_year / len(self.predicted)) - 1
        rows = {
            "Growth a year": plain(growth, "z.1%"),
            "Volatility a year": estimates("portfolio_volatility", "z.1%"),
            "Mean over volatility": estimates("portfolio_sharpe", "z.2f"),
            "Deepest drawdown": plain(self.drawdown.min(), "z.1%"),
            "Traded a year": plain(per_year * self._both("portfolio_traded").mean(), "z.0%"),
            "Realised / predicted risk": {RULE: estimates("risk_ratio", ".2f")[RULE]},
        }
        return pd.DataFrame(rows).T.fillna("")

    def verdict(self) -> str:
        def side(row: pd.Series, against: float = 0) -> str:
            if row["low"] > against or row["high"] < against:
                return "above" if row["low"] > against else "below"
            return "not significantly different from"

        if (count := len(self.predicted)) < LEAST_PERIODS:
            return f"The file allows too few trades for a verdict: {count} of {LEAST_PERIODS}."
        gap, ratio = self._intervals[GAP], self._intervals[RULE].loc["risk_ratio"]
        return (
            f"Over these {count} trades, the rule's mean over its volatility was "
            f"{side(gap.loc['portfolio_sharpe'])} that of equal weights, and its volatility was "
            f"{side(gap.loc['portfolio_volatility'])} theirs. Its realised risk was "
            f"{side(ratio, 1)} the predicted."
        )

    def figure(self, label: str) -> Figure:
        figure, axes = new_figure(label, 2, 2, height=5.2, sharex=True)
        charts = {
            "Wealth after costs": self.wealth,
            "Drawdown": self.drawdown,
            "Share of the capital traded": self._both("portfolio_traded").iloc[1:],
        }
        for ax, (title, lines) in zip(axes.flat, charts.items(), strict=False):
            ax.plot(lines[RULE], color=BLUE, label=RULE, linewidth=1.2)
            ax.plot(lines[EQUAL], "--", color=GREY, label=EQUAL, linewidth=1.2)
            ax.set_title(title)
        risk = pd.DataFrame(
            {"Predicted": self.predicted, "Realised": self.ours.monthly["portfolio_return"]}
        )
        span = max(min(12, len(risk) // 3), 1)
        risk = np.sqrt(self.ours.periods_per_year * (risk**2).rolling(span).mean())
        axes[1, 1].plot(risk["Realised"], color=BLUE, label="Realised", linewidth=1.2)
        axes[1, 1].plot(risk["Predicted"], ":", color=RED, label="Predicted")
        axes[1, 1].set(title=f"The rule's volatility, over {span} trades", ylim=(0, None))
        for ax in axes.flat[1:]:
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        for ax in axes[0, 0], axes[1, 1]:
            ax.legend(fontsize=9)
        figure.autofmt_xdate()
        return figure


def _text(row: pd.Series, style: str) -> str:
    if np.isnan(row["estimate"]):
        return ""
    if row["high"] - row["low"] > 20 * max(abs(row["estimate"]), 0.1 if "%" in style else 1):
        return f"{row['estimate']:{style}} [too wide]"
    return with_interval(row, style)
