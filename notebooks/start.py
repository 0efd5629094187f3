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
# [Filipović and Schneider (2025)](https://arxiv.org/abs/2410.21858) describe each stock by its *covariates*, such as its size and its recent returns. They regress returns, and products of
# returns, on smooth functions of those, called *features*. Their joint **co**nditional mean and **co**variance estimator, COCO, does both in one convex problem, so that the result is always a valid covariance matrix.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Four panels in a row. Assets enter and leave a table of returns. Each return is plotted against the asset's covariate. Three smooth features of the covariate follow. They give a mean for each asset, and a covariance matrix."}} tags=["hide-input"]
from coco_book.evidence import monthly
from coco_book.presentation import pictures, say, table, with_interval

pictures.idea()

# %% [markdown]
# Assets come and go (1), but each return has a covariate, and those can be pooled (2). A few features of the covariate (3)
# are all that the model needs to know of an asset. From them it gives next month's assets, new ones too, a mean and a covariance (4).
#
# This book is an independent companion to the paper's version of March 2025. It derives the method, checks each theorem with code, and repeats the empirical study on free data. One chapter shows
# [the authors' 2026 revision](revision.py) and its estimator, CMK; of that we have read the code, and not the text. Every chapter is a notebook on `coco`, a small Python package that you can point at your own data.
#
# ## How does it relate to methods that I know?
#
# | Method | What it does | What COCO changes |
# |---|---|---|
# | Fama–MacBeth regressions | Regress each month's returns on covariates, and average the slopes. | It pools all months in one regression, on features that may be nonlinear. |
# | Barra-style risk models | Take the covariance of those slopes, and add each asset's own residual variance. | It fits products of returns directly. The paper's study has one residual variance for all. |
# | IPCA | Learns a few factors whose loadings are linear in the covariates, by a problem that is not convex. | It fixes the loadings first, and learns the factors' moments, which is convex. |
# | Ridge regression | Shrinks slopes towards zero, to tame their noise. | It allows such a penalty. Its study uses few features instead, and a floor under the factors' variances. |
#
# ## How are forecasts judged?
#
# Mostly by the paper's **score**, $\log\det\Sigma+(x-\mu)^\top\Sigma^{-1}(x-\mu)$ for the returns $x$ that follow. The first term punishes a forecast for being vague, and the second for being surprised, so lower is better.
# The paper's **benchmark** forecasts a mean of zero, one variance for all, and no correlation. The **score gain** is the benchmark's score minus the model's, per asset. Here are two stocks that fall together.

# %%
import numpy as np

x = np.array([-0.10, -0.08])


def score(correlation):
    Sigma = 0.1**2 * np.array([[1, correlation], [correlation, 1]])
    return np.log(np.linalg.det(Sigma)) + x @ np.linalg.solve(Sigma, x)


print(f"Scores: {score(0):.2f} with no correlation, and {score(0.3):.2f} with 0.3.")
print(f"The gain per asset is {(score(0) - score(0.3)) / 2:.2f}.")
print(f"A gain of 0.2 is like explaining {1 - np.exp(-0.2):.0%} of the variance.")

# %% [markdown]
# The last line holds because the score grows with the logarithm of the variance that is left unexplained. We also hold two portfolios. The one of **least volatility**, or minimum variance, tests $\Sigma$ alone.
# The one of the highest predicted **Sharpe ratio**, which is the mean return over its volatility, tests $\mu$ too.
#
# ## What did we find?
#
# These are eleven models on four panels, in months out of sample. The US stocks are survivors only, which probably inflates their Sharpe ratios, and the second column keeps their most traded. Moscow's hundred most traded shares include
# those that stopped trading, and nothing was tuned on them. Hybrid is [our own risk model](variant.py), *our variances* are [our addition to CMK](revision.py#what-does-each-change-buy), and Average is the mean of those two.
# A *timed* model's volatility follows the market's.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Twelve dot plots with 95% intervals, for eleven models on four panels. Hybrid or the average has the best score everywhere, and the paper's estimator is far behind. The high Sharpe ratios of the US stocks vanish on the most traded."}} tags=["hide-input"]
us, most, moscow = map(monthly.recorded, ["stocks", "most-traded", "moscow"])
level = monthly.summarise(us)
gains = {"paper": "coco-paper", "common": "common-correlation", "best": "average"}
gains |= {"varying": "coco-idiosyncratic", "skfolio": "skfolio-timed"}
say(**{name: f"{level.loc[key, 'score_gain']:.2f}" for name, key in gains.items()})
ratios = {"cmk": us["chosen"], "most": most["chosen"], "plain": us["fama-macbeth"]}
ratios |= {"moscow": moscow["average"], "moscow_cmk": moscow["chosen"]}
for name, result in ratios.items():
    say(**{name: with_interval(result.intervals().loc["net_sharpe"], ".2f")})
pictures.ranking()

# %% [markdown]
# 1. **COCO beats the paper's benchmark on every panel, but that benchmark is weak.** (On Kenneth French's portfolios it needs our floors under the variances.) On the US stocks it gains {eval}`say.paper`, and one common correlation already gains {eval}`say.common`. [More](statistical_performance.py#both-at-once)
# 2. **It scores far below the best risk models, on the most traded stocks too.** On the US stocks skfolio's factor model, with our timing of volatility, gains {eval}`say.skfolio`, and our `Average` {eval}`say.best`, mainly because the paper's study gives all stocks one residual
#    variance. With the varying variances that its theory covers, COCO gains {eval}`say.varying`. [More](comparison.py)
# 3. **Since 2006, the high Sharpe ratios do not hold on US stocks that are easy to trade.** After costs of ten basis points, CMK has {eval}`say.cmk` on all of them from 1993, and as much from 2006. But most of that later profit comes from stocks that hardly trade, and on
#    the 500 most traded it has {eval}`say.most`. No model there differs significantly from zero. [More](trading.py)
# 4. **With linear features, CMK's mean is that of Fama and MacBeth**, whose plain regressions have {eval}`say.plain` on all US stocks at the same costs. What CMK adds there is a somewhat safer portfolio of least volatility; elsewhere we cannot
#    tell. Its kernel features give the highest Sharpe ratio that we recorded on those stocks. [More](revision.py#does-it-beat-other-models)
# 5. **Estimating both moments jointly guarantees a valid covariance, but barely improves forecasts.** For new assets the covariates help, and a plain regression on them does better. [More](joint.py)
# 6. **The theory holds up.** The estimator converges at close to the promised rate in long simulated samples. Five numbered results need [a correction](scorecard.py#errata), and none changes the estimator.
#
# ## Which model should I use?
#
# | If you want | Use |
# |---|---|
# | The 2025 paper's estimator | `COCO()`. With `idiosyncratic_rank=5` its variances vary. |
# | The authors' current estimator | `CMK()` |
# | Many single stocks, with covariates | `Average([CMK(floor=1, penalty=0, variance="past"), Hybrid()])` |
# | A few stocks, portfolios, funds, or prices alone | `Hybrid()`, [our own variant](variant.py) |
#
# The last two are ours, and were tuned on the US data. On these panels of stocks the average scores about as well as Hybrid, and [both know their own risk](comparison.py#does-averaging-help). No constant was tuned on Moscow, though a prototype had compared these models there. On it the average has the best score of all models, though
# we cannot tell it from Hybrid's. Its Sharpe ratio there, after ten basis points, is {eval}`say.moscow`, where `CMK()` has {eval}`say.moscow_cmk`. On the US stocks since 2006, [realistic costs turn its profit into a loss](trading.py#so-could-you). Trust any of them for risk more than for returns.
#
# Here is a fit to eight years of thirty real portfolios, and its forecast for the month after.

# %% tags=["parameters"]
KERNEL, RANK = "gaussian", 10  # the kind of features, and their number

# %%
import pandas as pd

from coco import COCO, datasets

panel = datasets.portfolios30()
model = COCO(KERNEL, RANK).fit(panel[-97:-1])
moments = model.predict(panel.covariates(-1))

weights = moments.portfolio(long_only=True, min_variance=True)
forecast = pd.concat(
    [moments.mean, moments.volatility, weights.rename("Weight")], axis=1
)
table(
    forecast.nlargest(5, "Weight"),
    "The five largest positions, for one month.",
    "{:.1%}",
)

# %% [markdown]
# That is the safest portfolio without short sales. The paper's own portfolio, `moments.mve_weights()`, has no limits, and often borrows many times its capital. It is a test of the forecast, and nothing to hold.
#
# ## Which data does this book use?
#
# **We do not have the paper's data**, which need a CRSP licence, so none of our empirical numbers reproduces one of the paper's. We run its study on [four free panels](data.py).
#
# - `stocks` is the closest to the paper's, but holds survivors only.
# - Moscow has a hundred shares a month, with the firms that left.
# - `french` has portfolios from Kenneth French's library.
# - `portfolios30` has thirty of those, and ships with `linearmodels`.
#
# Results on the last are computed when a page runs. The others need files, so we show *recorded runs*, whose results are kept with the book. Each figure says which it is.
#
# ## Where do I go next?
#
# - To learn the method, read [The moment model](moment_model.py) and [The estimator](estimator.py). They assume a first course in econometrics.
# - To referee it, start from [the index of the paper's results](../book/paper_index.md) and the [scorecard](scorecard.py).
# - To use it, go to [A portfolio from your prices](portfolio.py) or [Your own covariates](own_data.py).
# - To change a page, run `make lab` in a clone, edit its cell of settings, and run all cells.

# %% [markdown]
# ## Exercises
#
# :::{admonition} Exercise 1. Two stocks that part
# :class: exercise
# Above, both stocks fell, and a correlation of 0.3 scored better than none. Now let one fall and the other rise, `x = np.array([-0.10, 0.08])`. Which of the correlations −0.3, 0, 0.3 and 0.9 scores best, and which worst?
# :::

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell", "solution"]
x = np.array([-0.10, 0.08])
for correlation in -0.3, 0, 0.3, 0.9:
    print(f"A correlation of {correlation} scores {score(correlation):.2f}")

# %% [markdown]
# :::{admonition} What to conclude
# :class: dropdown conclusion
# The negative correlation wins, since lower is better. A confident 0.9 loses far more than the others gain: it called this outcome all but impossible. That is why the score rewards honest forecasts, and not bold ones.
# :::
