"""The paper's empirical claims, each as a test that any study can be put to."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from coco import Backtest, Study

from . import verdicts
from .verdicts import between_ranks, during, months, trusted

CRASHES = {
    "1987 crash": ("1987-08", "1987-12"),
    "Dot-com bust": ("2000-03", "2002-10"),
    "Financial crisis": ("2007-10", "2009-03"),
    "COVID-19": ("2020-02", "2020-03"),
}


@dataclass(frozen=True)
class Finding:
    """Estimates with their intervals, which the paper claims to lie between two bounds."""

    rows: pd.DataFrame
    style: str
    above: float = 0.0
    below: float = np.inf

    @property
    def verdict(self) -> str:
        return verdicts.verdict(self.rows, self.above, self.below)

    @property
    def agreement(self) -> str:
        """How many of the estimates lie on the paper's side."""
        agree = self.rows["estimate"].between(self.above, self.below, inclusive="neither")
        return f"{agree.sum()} of {len(agree)}"

    def __str__(self) -> str:
        return f"{self.verdict}; {self.agreement} agree"


@dataclass(frozen=True)
class Evidence:
    """One study's estimates with their intervals."""

    study: Study
    regressions: pd.DataFrame | None = None
    factor_fits: pd.DataFrame | None = None

    @cached_property
    def intervals(self) -> pd.DataFrame:
        return verdicts.intervals(self.study)

    @cached_property
    def _steps(self) -> pd.DataFrame:
        return between_ranks(self.study, pairwise(self.study.ranks))

    @cached_property
    def _ends(self) -> pd.DataFrame:
        return between_ranks(self.study, [(self.study.ranks[0], self.study.ranks[-1])])

    def level(self, measure: str) -> pd.DataFrame:
        return self.intervals.xs(measure, level="measure")

    def steps(self, measure: str) -> pd.DataFrame | None:
        """From each rank to the next."""
        return self._steps.xs(measure, level="measure") if len(self.study.ranks) > 1 else None

    def ends(self, measure: str) -> pd.DataFrame | None:
        """From the lowest rank to the highest."""
        return self._ends.xs(measure, level="measure") if len(self.study.ranks) > 1 else None

    def stretches(self) -> pd.DataFrame | None:
        """Each model's score gain, in each run of 24 test months."""
        rows = []
        for result in verdicts.models(self.study).values():
            # A measure without terms is not resampled, which saves most of the time.
            scores = result.monthly[["assets", "score", "score_benchmark"]]
            scores = scores.reindex(columns=result.monthly.select_dtypes("number").columns)
            for end in range(24, len(scores) + 1, 24):
                part = replace(result, monthly=scores.iloc[end - 24 : end])
                rows.append(part.intervals().loc["score_gain"])
        return trusted(pd.DataFrame(rows)[["estimate", "low", "high"]], 24) if rows else None

    def intercepts(self) -> pd.DataFrame | None:
        if self.regressions is None:
            return None
        return self._trusted(verdicts.intercepts(self.regressions), "intercept")

    def explained(self, what: str) -> pd.DataFrame | None:
        """By the known factors."""
        return None if self.factor_fits is None else self._trusted(self.factor_fits.loc[what], what)

    def best_sharpe(self) -> pd.DataFrame:
        """The highest estimate, with the highest of the ends."""
        return self.level("sharpe").max().to_frame().T

    def lowest_rank(self, measure: str) -> pd.DataFrame:
        return self.level(measure).xs(self.study.ranks[0], level="rank")

    def _trusted(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        return trusted(rows.set_axis([name] * len(rows)), months(self.study))


def found(rows: pd.DataFrame | None, style: str, *bounds: float) -> Finding | None:
    if rows is None or rows["estimate"].isna().any():
        return None
    return Finding(rows, style, *bounds)


NEGATIVE = -np.inf, 0.0
# A comparison is always the higher rank's value minus the lower rank's.
CLAIMS: dict[str, Callable[[Evidence], Finding | None]] = {
    "R² is positive": lambda e: found(e.level("r2"), ".1%"),
    "R² is lower at the highest rank": lambda e: found(e.ends("r2"), ".1%", *NEGATIVE),
    "R²,² is positive": lambda e: found(e.level("r2_second"), ".1%"),
    "R²,² is higher at the highest rank": lambda e: found(e.ends("r2_second"), ".1%"),
    "The score beats the benchmark's": lambda e: found(e.level("score_gain"), ".2f"),
    "It does in every two years": lambda e: found(e.stretches(), ".2f"),
    "The score gain rises with m": lambda e: found(e.steps("score_gain"), ".2f"),
    "Total R² is 10% to 15%": lambda e: found(e.level("total_r2"), ".0%", 0.095, 0.155),
    "Total R² rises with m": lambda e: found(e.steps("total_r2"), ".0%"),
    "The factor share ρᶠ is below 25%": lambda e: found(
        e.level("factor_share"), ".0%", -np.inf, 0.25
    ),
    "ρᶠ rises with m": lambda e: found(e.steps("factor_share"), ".0%"),
    "Predicted Sharpe exceeds 1 at the lowest rank": lambda e: found(
        e.lowest_rank("predicted_sharpe"), ".1f", 1
    ),
    "Predicted Sharpe rises with m": lambda e: found(e.steps("predicted_sharpe"), ".1f"),
    "Realised Sharpe is above 1/N's": lambda e: found(verdicts.over_equal_weights(e.study), ".1f"),
    "It is higher at the highest rank": lambda e: found(e.ends("sharpe"), ".1f"),
    "Its best value exceeds 2": lambda e: found(e.best_sharpe(), ".1f", 2),
    "The intercepts are positive": lambda e: found(e.intercepts(), ".2f"),
    "Known factors explain less at the highest rank": lambda e: found(
        e.explained("factor_fit_change"), ".0%", *NEGATIVE
    ),
    "There they explain at most 5%": lambda e: found(
        e.explained("factor_fit"), ".0%", -np.inf, 0.055
    ),
}
BY_SUBPERIOD = (
    "R² is positive",
    "R²,² is positive",
    "The score beats the benchmark's",
    "The factor share ρᶠ is below 25%",
    "Realised Sharpe is above 1/N's",
)
Card = dict[str, Finding | None]


def card(evidence: Evidence) -> Card:
    return {claim: test(evidence) for claim, test in CLAIMS.items()}


def in_crashes(study: Study) -> dict[str, np.ndarray]:
    """Which of the study's rows lie in each crash."""
    dates = study.monthly.index
    if not isinstance(dates, pd.DatetimeIndex):
        return {name: np.zeros(len(dates), bool) for name in CRASHES}
    months = dates.to_period("M")
    return {name: (months >= start) & (months <= end) for name, (start, end) in CRASHES.items()}


def crash_cards(study: Study) -> dict[str, Card]:
    """The paper's claims about each crash. The last four compare it with the calm months."""
    crashes = in_crashes(study)
    calm, cards = during(study, ~np.any(list(crashes.values()), axis=0)), {}
    for name, rows in crashes.items():
        if study.monthly.index[rows].nunique() < verdicts.LEAST_PERIODS:
            continue
        within = during(study, rows)
        levels = dict(list(within.groupby("measure")))
        gaps = dict(list(verdicts.independent_difference(within, calm).groupby("measure")))
        early = name in ("1987 crash", "Dot-com bust")
        cards[name] = {
            "R² is positive in the bust, negative in the crisis": found(
                levels["r2"], ".1%", *() if early else NEGATIVE
            ),
            "R²,² is positive in the bust": found(levels["r2_second"] if early else None, ".1%"),
            "The score gain is higher than in calm months": found(gaps["score_gain"], ".2f"),
            "So is total R²": found(gaps["total_r2"], ".0%"),
            "So is ρᶠ": found(gaps["factor_share"], ".0%"),
            "The Sharpe ratio falls in the crisis": found(
                None if early else gaps["sharpe"], ".1f", *NEGATIVE
            ),
        }
    return cards


def last_slope(summary: pd.DataFrame) -> pd.DataFrame:
    """Of a simulation's log mean error on log T, between its two longest samples."""
    last = summary.iloc[-2:]
    width = np.diff(np.log(last.index))
    error = np.linalg.norm(last["std_error"] / last["mean"]) / width
    return verdicts.around(pd.Series(np.diff(np.log(last["mean"])) / width), pd.Series(error))


def simulation_card(longest: pd.DataFrame, study: Study, truth: Backtest) -> Card:
    estimates = [study.backtest("cosine", m) for m in study.ranks]
    lead = pd.DataFrame([truth.compare(result).loc["sharpe"] for result in estimates])
    top = verdicts.intervals(study).loc["cosine"].loc[study.ranks[-1]]
    # The two come from the same months, so their intervals' ends are simply added.
    promised, earned = top.loc["predicted_sharpe"], top.loc["sharpe"]
    surprise = pd.DataFrame([earned - promised.rename({"low": "high", "high": "low"})])
    steps = between_ranks(study, pairwise(study.ranks)).xs("score_gain", level="measure")
    return {
        "In long samples the squared error falls like 1/T": found(
            last_slope(longest), ".1f", -1.1, -0.9
        ),
        "The score gain rises with m": found(steps, ".3f"),
        "The population's Sharpe ratio beats every estimate's": found(
            trusted(lead, months(study), paired=True), ".1f"
        ),
        "At m = 40, realised Sharpe exceeds the predicted": found(surprise, ".1f"),
    }
