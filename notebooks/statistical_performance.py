# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Statistical performance
#
# *Section 5.2 of the paper.* Do the estimated moments forecast anything? Every number here is out of sample. The page runs the study
# on the panel that you name, and sets a recorded run on US stocks beside it.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
KERNELS = ["cosine", "gaussian"]
RANKS = [5, 10, 20, 40]
TRAIN = 96  # months in a window

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import COCO, Study, backtest, plots, run_study
from coco_book.evidence import records, verdicts
from coco_book.evidence.verdicts import between_ranks
from coco_book.presentation import (
    dots,
    interval_table,
    say,
    side_by_side,
    span,
    table,
    tabs,
)
from coco_book.presentation.prose import verdict_in_words
from coco_book.running.cache import remembered
from coco_book.running.settings import JOBS, step_for
from coco_book.running.source import chosen

# %% [markdown]
# ## The measures
#
# The yardstick is the paper's benchmark, which has no factors: a zero mean and the covariance $\sigma^2_{\rm bm}I$, where
# $\sigma^2_{\rm bm}$ is the training window's mean squared return. Sums and averages run over the test months.
#
# | Measure | Formula | It asks |
# |---|---|---|
# | $R^2$ | $1-\dfrac{\sum w(N)\lVert x-\mu\rVert^2}{\sum w(N)\lVert x\rVert^2}$ | Does the mean beat zero? |
# | $R^{2,2}$ | $1-\dfrac{\sum w(N)\lVert xx^\top-\Sigma-\mu\mu^\top\rVert_F^2}{\sum w(N)\lVert xx^\top-\sigma_{\rm bm}^2I\rVert_F^2}$ | Do the second moments beat the benchmark's? |
# | Score $\mathcal S$ | $\log\det\Sigma+(x-\mu)^\top\Sigma^{-1}(x-\mu)$ | How good are both together? Lower is better. |
# | Total $R^2$ | $1-\lVert x-\Phi f\rVert^2/\lVert x\rVert^2$ | How much do the portfolio factors $f=\Phi^+x$ explain? |
# | $\rho^f$ | $\operatorname{tr}(\Phi\operatorname{Cov}[f]\Phi^\top)/\operatorname{tr}\Sigma$ | How much did the model expect them to? |
#
# The score, of Dawid and Sebastiani (1999), is [worked on the first page](start.py#how-are-forecasts-judged). It is twice the negative normal log-likelihood up to a constant, but the true moments minimise
# its expectation whatever the distribution. The *differential* is the benchmark's score minus the model's. It grows with $N$, and
# dividing by $N$ gives the *score gain*.
#
# ## One month by hand
#
# We fit the window before the last month, and compute each measure with dense matrices.

# %%
data = chosen(DATA, READING)
panel, floors = data.load(), data.floors
window, z, x = (
    panel[-TRAIN - 1 : -1],
    panel.covariates(-1),
    panel.returns(-1).to_numpy(),
)

model = COCO(KERNELS[0], min(RANKS), floors=floors).fit(window)
moments, Phi = model.predict(z), model.features(z)
mu, Sigma, N = moments.mean.to_numpy(), moments.covariance().to_numpy(), len(x)

benchmark = np.mean([np.mean(window.returns(t) ** 2) for t in range(TRAIN)])
products, onto_features = np.outer(x, x), Phi @ np.linalg.pinv(Phi)
score = np.linalg.slogdet(Sigma)[1] + (x - mu) @ np.linalg.solve(Sigma, x - mu)
second_error = np.sum((products - Sigma - np.outer(mu, mu)) ** 2)

by_hand = {
    "r2": 1 - np.sum((x - mu) ** 2) / np.sum(x**2),
    "r2_second": 1 - second_error / np.sum((products - benchmark * np.eye(N)) ** 2),
    "score_gain": (N * np.log(benchmark) + x @ x / benchmark - score) / N,
    "total_r2": 1 - np.sum((x - onto_features @ x) ** 2) / np.sum(x**2),
    "factor_share": np.sum(onto_features * Sigma) / np.trace(Sigma),
}
ours = backtest(model, panel[-TRAIN - 1 :], TRAIN, validation=0).summary()
side_by_side(
    "By hand",
    "The package",
    {k: (v, ours[k]) for k, v in by_hand.items()},
    tolerance=1e-6,
)

# %% [markdown]
# ## Every month
#
# `run_study` does that in [every window](data.py#one-window-by-hand), for each kernel and rank. The paper gives no standard errors, so
# we add 95% intervals, as `study.intervals()` does.

# %%
study = remembered(run_study)(
    panel,
    COCO(floors=floors),
    kernels=KERNELS,
    ranks=RANKS,
    train=TRAIN,
    step=step_for(panel, TRAIN),
    n_jobs=JOBS,
    progress=True,
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
stocks, french = map(records.study, records.PANELS)
intervals, on_stocks, on_french = map(verdicts.intervals, (study, stocks, french))
label, shown = data.label, ["r2", "r2_second", "score_gain"]
runs = {
    "This page's run": (intervals, label),
    "Recorded stocks": (on_stocks, records.label("stocks")),
    "Recorded portfolios": (on_french, records.label("french")),
}
figures = {name: dots(rows, shown, text) for name, (rows, text) in runs.items()}
display(tabs(figures, "Dot plots of three measures for each kernel and rank."))
for rows, text in runs.values():
    display(interval_table(rows, shown, f"{text}."))


def both(measure, alt, band=True):
    figures = {
        "This page's run": plots.exhibit(study, measure, label=label, band=band),
        "Recorded stocks": plots.exhibit(stocks, measure, band=band),
    }
    return tabs(figures, f"Rolling and expanding {alt} for each rank and kernel.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def of(found, measure):
    return found.xs(measure, level="measure")


summary, monthly = stocks.summary(), stocks.monthly
large = monthly["assets"] > 1000
late = monthly[large].groupby(["kernel", "rank"])
calm = Study(
    monthly.drop(pd.Timestamp("2009-04-30")), stocks.sizes, stocks.manifest
).summary()
highest = between_ranks(stocks, [(20, 40)])
common = records.table("stocks/common_correlation.csv")
BEATS = "beats the benchmark", "loses to it"
# The sentences on the recorded runs rest on these.
assert (of(on_stocks, "factor_share")["high"] > 0.25).all()
assert (of(on_stocks, "factor_share")["low"] < 0.25).all()
assert (of(on_stocks, "r2")["low"] < 0).all() and (
    of(on_stocks, "r2_second")["low"] < 0
).all()
assert (of(on_stocks, "score_gain")["low"] > 0).all()
assert (of(highest, "score_gain")["low"] < 0).all()
say(
    **{
        f"{name}_here": verdict_in_words(of(intervals, name), *BEATS)
        for name in ("r2", "r2_second", "score_gain")
    },
    r2=span(summary["r2"], ".2%"),
    r22=span(summary["r2_second"], ".1%"),
    r22_20=f"{summary.loc[('cosine', 20), 'r2_second']:.2%}",
    calm_20=f"{calm.loc[('cosine', 20), 'r2_second']:.2%}",
    calm_40=f"{calm.loc[('cosine', 40), 'r2_second']:.2%}",
    r22_french=verdict_in_words(of(on_french, "r2_second"), *BEATS),
    large=f"{large.mean():.0%}",
    large_weight=f"{np.average(large, weights=monthly['weight'] * monthly['second_error_benchmark']):.0%}",
    gain=span(summary["score_gain"], ".2f"),
    wins=f"{(monthly['score'] < monthly['score_benchmark']).mean():.0%}",
    total_here=span(of(intervals, "total_r2")["estimate"], ".0%"),
    total=span(summary["total_r2"], ".0%"),
    total_late=span(late["total_r2"].mean(), ".0%"),
    share_here=span(of(intervals, "factor_share")["estimate"], ".0%"),
    share=span(summary["factor_share"], ".0%"),
    share_late=span(late["factor_share"].mean(), ".0%"),
    common=f"{((common['score_benchmark'] - common['score']) / common['assets']).mean():.2f}",
    least=span(summary["min_variance_volatility"], ".1%"),
    equal=f"{12**0.5 * stocks.backtest('cosine', 5).monthly['equal_return'].std():.1%}",
)

# %% [markdown]
# The figures below come from `plots.exhibit(study, measure, band=True)`. Grey bands mark the paper's four crashes, and the
# coloured band is the 95% interval of the highest rank.
#
# ### The mean

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("r2", "predictive R squared")

# %% [markdown]
# *The paper's Figure 2, on our data.* Does the mean beat a forecast of zero? In this page's run, {eval}`say.r2_here`. On the stocks $R^2$ runs from
# {eval}`say.r2`, and every interval includes zero, although survivors' high returns make a forecast of zero easier to beat.
#
# ### The second moments

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("r2_second", "R squared of return products")

# %% [markdown]
# *The paper's Figure 3.* In this page's run, {eval}`say.r2_second_here`. On the French portfolios,
# {eval}`say.r22_french`. On the stocks the estimates are {eval}`say.r22`, but none differs from zero, because a few months decide them.
# Without April 2009, the cosine kernel's {eval}`say.r22_20` at $m=20$ falls to {eval}`say.calm_20`, and at $m=40$ it becomes
# {eval}`say.calm_40`. Large cross sections dominate too: months with over a thousand stocks are {eval}`say.large` of the test months,
# and {eval}`say.large_weight` of the denominator.
#
# ### Both at once

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("score_differential", "score differential")

# %% [markdown]
# *The paper's Figure 4.* In this page's run, {eval}`say.score_gain_here`. On the stocks the result is
# clear: it beats the benchmark in {eval}`say.wins` of its monthly forecasts, by {eval}`say.gain` per stock, and every interval is well
# above zero. We find no gain from raising $m$ from 20 to 40. The rise after 2005 mostly reflects the larger cross section.
#
# **But the benchmark is weak.** Giving all pairs of stocks one common correlation already gains {eval}`say.common` on the same months. And the portfolios that COCO thinks safest have a volatility of
# {eval}`say.least`, where equal weights have {eval}`say.equal`. [Against other models](comparison.py) has stronger rivals.
#
# ### How much the factors explain

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("total_r2", "total R squared", band=False)

# %% [markdown]
# *The paper's Figure 5.* The features are chosen out of sample, but the factors use the month's own returns. Total $R^2$ is
# {eval}`say.total_here` here, and {eval}`say.total` on the stocks, against the paper's 10% to 15%. It *must* rise with $m$ when features
# are nested, and even useless features explain a share $m/N$, which is all of it once $m\ge N$. In the months with over a thousand stocks
# it is {eval}`say.total_late`.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("factor_share", "share of the factors in the variance", band=False)

# %% [markdown]
# *The paper's Figure 6.* The paper's headline is that idiosyncratic risk, $1-\rho^f$, is more than 75% of the variance. Here $\rho^f$ is
# {eval}`say.share_here`. On the stocks it is {eval}`say.share`, and the data cannot say on which side of 25% it lies.
# In the months with over a thousand stocks it is {eval}`say.share_late`.
#
# Part of $\rho^f$ is noise that the factor portfolios pick up. A footnote of the paper bounds that part:
# $\operatorname{tr}\Sigma^{\rm sy}/\operatorname{tr}\Sigma\le\rho^f\le\operatorname{tr}\Sigma^{\rm sy}/\operatorname{tr}\Sigma+m/N$. We check it in every
# month of the study. The excess is $mu/\operatorname{tr}\Sigma$ if $\Phi$ has full rank, so its ratio to $m/N$ is the idiosyncratic share.

# %%
rows = study.monthly
excess = rows["factor_share"] - rows["systematic_share"]
ratio = excess / (rows["fitted_rank"] / rows["assets"])

print(f"Over {len(rows):,} fits, the excess is {span(ratio, '.3f')} times m/N.")
assert ratio.between(-1e-9, 1 + 1e-9).all()

# %% [markdown]
# ## How far to trust the intervals
#
# `intervals()` resamples blocks of neighbouring test months, so that their dependence is kept, and judges each resample by its own
# standard error (Ledoit and Wolf, 2008). For $T$ test months, a block's length is the larger of $\sqrt T$ and twice that of Politis and White (2004), but
# at most $T/6$. `compare()` does the same for the difference between two backtests, on the same months.
#
# To see how often they cover the truth, we cut very long backtests on two simulated panels into stretches. One panel is normal, and the other
# has heavy tails and persistent volatility. The table gives the worse of the two, for one model and then for a paired difference.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
coverage = records.table("coverage/backtests.csv", "months", "measure")
one, paired = (
    coverage.filter(like=kind).min(axis=1).map("{:.0%}".format, na_action="ignore")
    for kind in ("one", "paired")
)
cells = (one + (", " + paired.astype(object)).fillna("")).unstack(0).fillna("")
cells = cells.replace("0%, 0%", "no interval").rename(columns="{} months".format)
blocks = cells.index.str.endswith("by blocks")
table(
    cells[~blocks].drop(["score_differential", "equal_sharpe"]),
    "how often the 95% interval held the truth. Simulated returns · recorded run.",
    folded=True,
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
by_blocks = coverage[coverage.index.get_level_values(1).str.endswith("by blocks")]
main = coverage.loc[297].loc[["r2", "score_gain", "sharpe", "min_variance_volatility"]]
say(
    main=span(main.to_numpy(), ".0%"),
    blocks=span(by_blocks.filter(like="one").to_numpy(), ".0%"),
)

# %% [markdown]
# Over as many months as our studies test, the intervals of $R^2$, the score, the Sharpe ratio and the least volatility cover the truth in {eval}`say.main` of the cases. Each such share has a standard error of about two
# points. Other measures do worse. **No verdict in this book rests on an interval that covers less than 85% here.**
#
# Averages of the fit itself change slowly, because neighbouring windows share nearly all their months. For $\rho^f$ and the predicted Sharpe
# ratio, the intervals of `intervals()` cover only {eval}`say.blocks`. The book therefore cuts the test months into batches as long as a window, and takes
# Student's interval for their means, which is what the table shows. For turnover it gives no verdict. All intervals take the pivots as given, and
# [another seed](what_matters.py#the-pivots) can move a Sharpe ratio a good deal.
#
# ## Takeaways
#
# On the recorded stocks:
#
# - COCO's advantage over the benchmark is in the covariance, and most of it is the market's common move. With these kernels and ranks we cannot tell whether it forecasts the mean; [linear features do better](revision.py#what-does-each-change-buy).
# - $R^{2,2}$ is too noisy to rank models. The score is far steadier.
# - Total $R^2$ and $\rho^f$ rise with $m/N$ mechanically, so compare them only across panels of like size.
#
# ## Things to try
#
# - `KERNELS = ["imq"]` with `RANKS = [2, 8]`. The paper's footnote says that other kernels perform alike.
# - `TRAIN = 36`. Which measure suffers most from a short window?
# - `DATA = "synthetic"`, or the path of [your own file](own_data.py).
