# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Against other models
#
# The paper compares COCO only with a benchmark that has no factors. How does it do against the models that people use, which we call its *peers*? And do [CMK](revision.py) and [our variant, Hybrid](variant.py), do better?
# This chapter is not in the paper. All its results are recorded runs of one contest, and **a name means the same run throughout the book**. The US stocks are survivors only, which probably inflates their Sharpe ratios.

# %% tags=["parameters"]
OURS = "hybrid"  # the model to set against the best of the others
COST = 0.001  # of each unit bought or sold

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
from coco_book.evidence import daily, monthly
from coco_book.methods import peers
from coco_book.methods.contest import sharpe_of
from coco_book.methods.monthly_contest import HEADLINE, NAMES
from coco_book.presentation import dots, say, span, table, with_interval
from coco_book.running.monthly_panels import MAIN, SET_ASIDE

RISK = "min_variance_volatility"
RECORDED = "Recorded runs. The US stocks are survivors only."
TITLES = MAIN | {name: f"{name} (set aside)" for name in SET_ASIDE}


def about(contest):
    texts = pd.Series(peers.descriptions(contest), name="What it is").to_frame()
    return table(texts, "Each peer's set-up", folded=True, lead="")


# %% [markdown]
# ## How does the paper's estimator compare?
#
# Each month, every model gets the same covariates and the same 96 months, or 60 on Moscow, and forecasts the next. All are scored on the assets with a return in each of the last twelve months, which the peers need. On samples as short as Moscow's, the least volatility's interval [covers too seldom](statistical_performance.py#how-far-to-trust-the-intervals), and that of a Sharpe ratio after costs is untested.
# COCO has the Gaussian kernel and twenty features, and on the French portfolios our floors. The study's chapters score all assets and validate $\rho$, so their numbers differ a little.
# [The first page](start.py#what-did-we-find) draws eleven models on four panels. Here is every model that we recorded; a blank was not recorded.

# %%
import pandas as pd

results = {panel: monthly.recorded(panel, COST) for panel in TITLES}
columns = ["score_gain", RISK, "risk_ratio", "r2", "net_sharpe"]
levels = {panel: monthly.summarise(results[panel])[columns] for panel in MAIN}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
for panel, level in levels.items():
    level["Per unit of gross"] = monthly.summarise(
        monthly.recorded(panel, COST, held="unit")
    )["net_sharpe"]
    best_first = level.sort_values("score_gain", ascending=False).rename(NAMES)
    display(table(best_first, f"{monthly.label(panel)}.", "{:.2f}", folded=True))
gains = pd.DataFrame({panel: level["score_gain"] for panel, level in levels.items()})
behind = gains.max() - gains.loc[["coco-paper", "coco-idiosyncratic"]]
say(paper=span(behind.iloc[0], ".1f"), stocks=f"{behind.iloc[0]['stocks']:.2f}")
say(varying=f"{behind.iloc[1]['stocks']:.2f}")
about("MONTHLY")

# %% [markdown]
# **It loses clearly, on the paper's own score.** The best model, which is one of ours, leads it by {eval}`say.paper` per asset on the four panels. On the US stocks that is more than twice COCO's whole lead over its benchmark. Much of the gap there comes from the
# study's one idiosyncratic variance: with the varying variances that the paper's theory allows, it shrinks from {eval}`say.stocks` to {eval}`say.varying`. COCO is also overconfident, since its safest portfolio is riskier than it predicts on every panel.
#
# We tried to be fair to the peers. Those named *timed* get two of Hybrid's cheap tricks: own variances raised by a fifth, and a covariance that grows when returns have lately been more spread out. Fama–MacBeth also runs with our variances. Monthly regressions on fifty
# correlated covariates are unstable, so `skfolio` and the package `ipca` keep only those that retain a fifth of their variance beside the ones before. We chose that share to suit `skfolio`.
#
# ## Which Sharpe ratio?
#
# $\Sigma^{-1}\mu$ takes more leverage when its forecast is bold. Unless a figure says otherwise, **this book holds it as it comes**, and charges ten basis points on each unit traded. The revision's authors scale it to a *gross exposure* of 1 in every month,
# which means that its long and short positions add up to the capital. That tests which stocks it picks, and not when it is bold.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots of eleven models' Sharpe ratios after costs on three panels, as the portfolio comes and per unit of gross exposure. On the US stocks the scaling helps COCO most."}} tags=["hide-input"]
shown = {panel: MAIN[panel] for panel in ("stocks", "most-traded", "moscow")}
ratios = {}
for name, held in ("As it comes", "mve"), ("Per unit of gross exposure", "unit"):
    runs = {panel: monthly.recorded(panel, COST, held) for panel in shown}
    rows = {
        (NAMES[key], panel): sharpe_of(runs[panel][key].monthly["mve_net_return"])
        for key in HEADLINE
        for panel in shown
    }
    ratios[name] = pd.DataFrame(rows).T
paper = [rows.loc[NAMES["coco-paper"], "stocks"] for rows in ratios.values()]
say(raw=with_interval(paper[0], ".2f"), unit=with_interval(paper[1], ".2f"))
dots(ratios, shown, f"Sharpe ratios after costs. {RECORDED}")

# %% [markdown]
# **The convention matters most for COCO.** On the US stocks it has {eval}`say.raw` as it comes, and {eval}`say.unit` per unit of gross exposure. So its low ratio comes largely from being bold at the wrong times. On the 500 most traded, no model's ratio
# differs significantly from zero under either convention.
#
# ## How was it kept honest?
#
# A model that is tuned on a panel looks too good on it. We tuned Hybrid and our variances for CMK on the US stocks and the French portfolios, so neither is a fair test, and nor is the most traded part of the stocks. We also cut twelve smaller panels from them: so many of the most *traded* stocks, a random *drawn* set, or one family of portfolios.
# Those named *few* have six covariates. Eight served Hybrid's design, and four were **set aside**, but even those share the calendar, and were scored five times as the design changed.
#
# **Moscow is our fairest test.** No constant was chosen on it, and we fixed the panel and the list of models before we scored this version of it. A prototype had compared Hybrid, CMK and their average on its raw returns.
#
# ## Does Hybrid beat the best other model?
#
# For each panel and measure we pick the best of all other models recorded there, with hindsight, and test the difference on the same months. Only `Average`, which holds Hybrid, is left out.

# %% mystnb={"image": {"alt": "Three dot plots with 95% intervals, of one model minus the best other model on eight panels: the score gain, the least volatility, and the Sharpe ratio after costs."}}
MEASURES = ["score_gain", RISK, "net_sharpe"]
leads = {
    title: monthly.against_the_best(results[panel], OURS, MEASURES, without=["average"])
    for panel, title in TITLES.items()
}
dots(pd.concat(leads), MEASURES, f"{NAMES[OURS]} minus the best other. {RECORDED}")

# %% [markdown]
# **Hybrid scores a little better, and builds no better portfolios.** Its score is the highest on all eight panels, but the lead is significant only on three panels of US stocks, and not on Moscow. On none can we tell its least volatility from the best other model's.
#
# **Its Sharpe ratio is its weak point.** It is nowhere the highest. It is significantly behind on the US stocks, where CMK with 200 landmarks leads, and on the French portfolios, where plain sample means do. Hindsight flatters those winners.
#
# ## Does averaging help?
#
# Hybrid knows each asset's own past, and CMK what the covariates tell of it. `Average([CMK(floor=1, penalty=0, variance="past"), Hybrid()])` takes the plain mean of their $\mu$ and of their $\Sigma$, with nothing to tune. We set its score against that of its better member.
# We also divide each return of the safest portfolio by the volatility that was predicted for it. Their standard deviation should be 1. This weighs all months alike, whereas the tables' *realised / predicted risk* compares totals, in which stormy months count most.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "On eight panels: the average's lead in the score over its better member, and how risky each model's safest portfolio is against its own prediction. Hybrid's and the average's are about as risky as predicted."}} tags=["hide-input"]
three = ["average", "past", "hybrid"]
rows = {NAMES[key]: {} for key in three}
for panel, title in TITLES.items():
    trio = {key: results[panel][key] for key in three}
    lead = monthly.against_the_best(trio, "average", ["score_gain"]).iloc[0]
    rows["Average"][title, "lead"] = lead[["estimate", "low", "high"]]
    for key, result in trio.items():
        rows[NAMES[key]][title, "excess"] = monthly.surprise(result) - 1
series = {name: pd.DataFrame(table).T for name, table in rows.items()}
of_stocks = [(MAIN[p], "excess") for p in ("stocks", "most-traded", "moscow")]
for name in "Average", "Hybrid":
    say(**{name.lower(): span(1 + series[name].loc[of_stocks, "estimate"], ".1f")})
shown = {"lead": "Lead in the score", "excess": "Standardised returns: spread less 1"}
figure = dots(series, shown, RECORDED, note="Very long intervals are cut.")
figure.axes[1].set_xlim(-0.6, 1.6)
figure

# %% [markdown]
# **It does not raise the score, and both know their own risk.** On the three main panels of stocks, that deviation is {eval}`say.hybrid` for Hybrid, and {eval}`say.average` for the average. The intervals are wide, since a few
# months decide them. The average's score is within 0.02 of Hybrid's there, though significantly lower on the 500 most traded, and its Sharpe ratio is above Hybrid's and close to CMK's with our variances. On the small panels of portfolios that were set aside, Hybrid alone scores better. So it does on `traded-100`, a panel of the design whose 100 stocks are too
# few for their fifty covariates. **We therefore recommend the average for many single stocks, and Hybrid for the rest.**
#
# ## And on daily returns?
#
# Every seventh day, each model gets the last 504 days and forecasts the next. Every 21st day it also forecasts the sum of the next 21. The panels are 36 funds of all kinds, two halves of nearly 200 large stocks, twelve of those, 25 portfolios
# before and from 2008, and the twenty stocks that ship with skfolio. The peers need whole tables, so gaps and the stocks with a bad tick are left out for all. Three panels were set aside, though each earlier design was scored on them too, and the early portfolios helped to shape the step for returns that lag.
#
# The peers forecast no mean. So that nobody wins by one, **we score every model's second moments about a mean of zero**.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Two dot plots with 95% intervals, of one model against the best daily peer on seven panels, at 1 and 21 days: its lead in the score, and its change in the least volatility."}} tags=["hide-input"]
by_day = {name: daily.against_the_best(OURS, h) for name, h in daily.HORIZONS.items()}
shown = {
    "score": "Lead in the score",
    "volatility_change": "Least volatility, relative",
}
label = f"{NAMES[OURS]} against the best daily peer. {RECORDED}"
display(dots(by_day, shown, label, note="A lower volatility is better."))
about("DAILY")

# %% [markdown]
# **Hybrid scores about as well as the best peer, and better with many stocks.** It is never significantly behind, and its least volatility is nowhere significantly higher than the best peer's. Over 21 days it still understates
# that portfolio's risk for the early portfolios, whose small firms lag for more than a day.

# %% [markdown]
# ## Exercises
#
# :::{admonition} Exercise 1. A model of your own
# :class: exercise
# Any object with `fit(panel)` and `predict(covariates)` can enter a backtest. Write one that gives every asset the pooled returns' mean and variance $v$, and every pair one correlation $r$. Each asset then has the loading $\sqrt{rv}$ on one factor,
# and the idiosyncratic variance $(1-r)v$. Estimate $rv$ by the variance of the monthly average return, from `panel.to_frame()`. `predict` returns `Moments.from_factors(mean, loadings, idiosyncratic_variance)`, with Series indexed by `covariates.index`.
#
# Import `COCO`, `Moments`, `backtest` and `datasets` from `coco`. `backtest(model, datasets.portfolios30()[-120:], validation=0)` tests 24 months. How does your `summary()["score_gain"]` compare with that of `COCO()`?
# :::

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell", "solution"]
from coco import COCO, Moments, backtest, datasets


class OneCorrelation:
    def fit(self, panel):
        self.returns = panel.to_frame().set_index("date")["ret"]

    def predict(self, covariates):
        ones = pd.Series(1.0, covariates.index)
        market = self.returns.groupby("date").mean()
        own = self.returns.var() - market.var()
        return Moments.from_factors(market.mean() * ones, market.std() * ones, own)


for model in OneCorrelation(), COCO():
    result = backtest(model, datasets.portfolios30()[-120:], validation=0)
    print(f"{type(model).__name__} gains {result.summary()['score_gain']:.2f}")

# %% [markdown]
# :::{admonition} What to conclude
# :class: dropdown conclusion
# A dozen lines earn most of COCO's gain, because most of it is the market's common move. Give any new model such a rival before you credit it.
# :::
