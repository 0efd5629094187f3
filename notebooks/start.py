# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Start here
#
# Thousands of stocks enter and leave the market, and each has a short history. What are next month's expected returns, and what is
# their covariance matrix? A sample covariance cannot say: there are far more stocks than months, and no two months hold the same stocks.
#
# [Filipović and Schneider (2025)](https://arxiv.org/abs/2410.21858) answer by describing each asset through its covariates, such as
# its size and its recent returns, and by learning the mean and the covariance as functions of those. Their joint **co**nditional mean
# and **co**variance estimator, COCO, solves one small convex problem and gives a valid covariance matrix for any set of assets.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Four panels in a row. Assets enter and leave a table of returns. Each return is plotted against the asset's covariate. Three smooth features of the covariate follow. They give a mean for each asset, and a covariance matrix."}} tags=["hide-input"]
from support import pictures

pictures.idea()

# %% [markdown]
# Assets come and go (1), but each return has a covariate, and those can be pooled (2). A few smooth features of the covariate (3)
# are all that the model needs to know of an asset. From them it gives next month's assets, new ones too, a mean and a covariance (4).
#
# This book is an independent companion to the paper's version of March 2025. One chapter shows what [the 2026 revision](revision.py) changes; of that we
# have read the code, and not the text. The book derives the method, checks each theorem with code, and repeats the empirical
# study. Every chapter is a notebook that you can change and rerun, on `coco`, a small Python package that you can point at your own panel.
#
# ## What the evidence supports

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Three dot plots with 95% intervals for eight models on US stocks. Every interval of the score gain lies well above zero. The intervals of the predictive R squared, and of the Sharpe ratio minus that of equal weights, all include zero."}} tags=["hide-input"]
from support import records, verdicts
from support.display import say, span, table

stocks = records.study("stocks")
intervals, over_equal = stocks.intervals(), verdicts.over_equal_weights(stocks)
pictures.headline(intervals, over_equal)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
gain, r2 = (intervals.xs(name, level="measure") for name in ("score_gain", "r2"))
# The sentences below rest on these.
assert (gain["low"] > 0).all()
assert all(((t["low"] < 0) & (t["high"] > 0)).all() for t in (r2, over_equal))
say(
    gain=span(gain["estimate"], ".2f"),
    models=len(gain),
    months=stocks.monthly.index.nunique(),
)

# %% [markdown]
# These are {eval}`say.months` months out of sample, on US stocks, for the paper's {eval}`say.models` models.
#
# - **The covariance is informative.** On a score that judges mean and covariance together, every model beats the paper's benchmark,
#   by {eval}`say.gain` per stock. No interval comes near zero.
# - **With the 2025 settings, we cannot tell whether the mean is.** No predictive $R^2$ differs from zero, and no Sharpe ratio from that of equal weights.
#   [Linear features change that picture](revision.py#what-does-each-change-buy).
#
# [We also test the paper's title](joint.py), and its assumptions.
#
# - **Joint estimation** guarantees a valid covariance, and forecasts about as well as two repaired steps.
# - **In unbalanced panels** COCO gives safer portfolios than a model of own pasts for assets whose past we hide. A cross-sectional regression scores better.
# - **Where the model is wrong**, in simulations, it still converges to its best approximation, even with heavy tails or clustered volatility.
#
# The [scorecard](scorecard.py) tests each of the paper's claims, and [Against other models](comparison.py) sets the
# estimator beside the risk models that people use.
#
# ## Ten lines
#
# Fit eight years of thirty real portfolios, and forecast the month after.

# %% tags=["parameters"]
KERNEL, RANK = "gaussian", 10

# %%
import pandas as pd

from coco import COCO, datasets

panel = datasets.portfolios30()
model = COCO(KERNEL, RANK).fit(panel[-97:-1])
moments = model.predict(panel.covariates(-1))

forecast = pd.concat([moments.mean, moments.volatility, moments.mve_weights()], axis=1)
table(forecast.head(), "The first five, for one month.", "{:.2%}")

# %% [markdown]
# ## Which data this book uses
#
# **We do not have the paper's data**, which need a CRSP licence, so none of our empirical numbers reproduces one of the paper's. We
# run the same study on three free panels.
#
# | Panel | What it is | Its results are |
# |---|---|---|
# | `stocks` | US stocks, closest to the paper, but survivors only | recorded |
# | `french` | Portfolios from Kenneth French's library | recorded |
# | `portfolios30` | Thirty of those portfolios, which ship with `linearmodels` | computed when a page runs |
#
# Each figure names its data and says whether it was computed here. Results in the text come from the code, unless they are marked as
# the paper's.
#
# ## Where to go
#
# - To learn the method, read [The moment model](moment_model.py) and [The estimator](estimator.py). They assume a first course in
#   econometrics, with its matrix algebra.
# - To referee it, read [Guarantees](guarantees.py), [What matters](what_matters.py) and the [errata](scorecard.py#errata).
# - To use it, go to [A portfolio from your prices](portfolio.py), [Your own covariates](own_data.py), or [Real panels, and CRSP](../book/panels.md).
# - To change a page, run `make lab` in a clone, edit its cell of settings, and run all cells. [Reproducing](../book/reproducing.md) says more.
#
# ## Things to try
#
# - `RANK = 2`. How much do the volatilities change, and how much the weights?
# - `KERNEL = "cosine"`. It is the paper's other kernel, and has no scale to choose.
