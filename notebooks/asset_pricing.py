# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Asset pricing
#
# *Section 5.3 of the paper.* Estimated moments are known to make poor portfolios, often worse than equal weights (1/N). Do COCO's? Each
# month we hold the conditional mean-variance efficient (cMVE) portfolio $\omega=\Sigma^{-1}\mu$ and earn $\omega^\top x$. Sharpe ratios are annualised, and ignore trading costs
# and limits on short sales.
#
# :::{warning}
# The recorded stock panel holds **survivors only**. Its Sharpe ratios, those of 1/N included, overstate what an investor could have earned.
# :::

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
FACTORS = None  # the path of your own benchmark factors
KERNELS = ["cosine", "gaussian"]
RANKS = [5, 10, 20, 40]
TRAIN = 96  # months in a window
ERRORS = "hac"  # of the factor regressions; "ols" gives ordinary ones

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import COCO, InputError, backtest, plots, regression_table, run_study
from coco_book.evidence import records, verdicts
from coco_book.evidence.verdicts import over_equal_weights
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
# ## One month by hand
#
# We fit the window before the last month, and hold its portfolios through that month. Later chapters also use the *minimum-variance*
# portfolio, $\Sigma^{-1}\mathbf 1$ scaled to sum to 1, whose realised volatility tests $\Sigma$ alone.

# %%
data = chosen(DATA, READING, FACTORS)
panel, floors = data.load(), data.floors
z, x = panel.covariates(-1), panel.returns(-1).to_numpy()

model = COCO(KERNELS[0], min(RANKS), floors=floors).fit(panel[-TRAIN - 1 : -1])
moments = model.predict(z)
mu, Sigma = moments.mean.to_numpy(), moments.covariance().to_numpy()
omega, safest = np.linalg.solve(Sigma, np.column_stack([mu, np.ones(len(x))])).T

by_hand = {
    "max_sharpe_ratio": np.sqrt(mu @ omega),
    "mve_return": omega @ x,
    "min_variance_return": safest @ x / safest.sum(),
    "equal_return": x.mean(),
}
ours = backtest(model, panel[-TRAIN - 1 :], TRAIN, validation=0).monthly.iloc[0]
side_by_side(
    "By hand",
    "The package",
    {k: (v, ours[k]) for k, v in by_hand.items()},
    tolerance=1e-6,
)

# %% [markdown]
# The paper remarks that one need not trade all $N$ assets for this: the $m$ factor portfolios $f=\Phi^+x$ replicate the cMVE portfolio.
# We solve the mean-variance problem among those alone, and see what it holds of each asset.

# %%
factor_weights = np.linalg.pinv(model.features(z))  # a row for each factor portfolio
mean, covariance = factor_weights @ mu, factor_weights @ Sigma @ factor_weights.T
replica = np.linalg.pinv(covariance, hermitian=True) @ mean @ factor_weights

pairs = {"ω": (replica, omega), "Its return": (replica @ x, omega @ x)}
side_by_side("Factor portfolios", "All assets", pairs, tolerance=1e-5)

# %% [markdown]
# ## Every month
#
# This is [the study](statistical_performance.py#every-month) of the last chapter. The test against 1/N is paired, since both portfolios
# live through the same months.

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
label = data.label
runs = {
    "This page's run": (study, label),
    "Recorded stocks": (stocks, records.label("stocks")),
    "Recorded portfolios": (french, records.label("french")),
}
shown = {
    "predicted_sharpe": "Predicted Sharpe",
    "sharpe": "Realised Sharpe",
    "lead": "Minus 1/N's",
}
figures, tables = {}, []
for name, (run, text) in runs.items():
    rows, lead = verdicts.intervals(run), over_equal_weights(run)
    text += f". The Sharpe ratio of 1/N is {run.summary()['equal_sharpe'].iloc[0]:.2f}."
    leads = lead.set_index(pd.Index(["lead"] * len(lead)), append=True)
    figures[name] = dots(pd.concat([rows, leads]), shown, text)
    tables.append(interval_table(rows, [*shown][:2], text, {shown["lead"]: lead}))
display(tabs(figures, "Dot plots of Sharpe ratios for each kernel and rank."), *tables)


def both(measure, alt, band=False):
    figures = {
        "This page's run": plots.exhibit(study, measure, label=label, band=band),
        "Recorded stocks": plots.exhibit(stocks, measure, band=band),
    }
    return tabs(figures, f"Rolling and expanding {alt} for each rank and kernel.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
summary, gaps = stocks.summary(), over_equal_weights(stocks)
realised = stocks.intervals().xs("sharpe", level="measure")
# The sentences on the recorded runs rest on these.
assert (summary["predicted_sharpe"] > realised["high"]).all()
assert ((gaps["low"] < 0) & (gaps["high"] > 0)).all()
say(
    here=verdict_in_words(over_equal_weights(study), "beats 1/N", "loses to it"),
    french=verdict_in_words(over_equal_weights(french), "beats 1/N", "loses to it"),
    predicted=span(summary["predicted_sharpe"], ".1f"),
    realised=span(summary["sharpe"], ".2f"),
    equal=f"{summary['equal_sharpe'].iloc[0]:.2f}",
)

# %% [markdown]
# ### What the model expects

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("predicted_sharpe", "predicted maximum Sharpe ratios")

# %% [markdown]
# *The paper's Figure 7, on our data, with expanding averages added.* The model's own maximum Sharpe ratio is $\sqrt{\mu^\top\Sigma^{-1}\mu}$.
# On the stocks it averages {eval}`say.predicted` a year, above the whole interval of what each model earns. It is no evidence of skill:
# the formula counts errors in $\mu$ as profits, and errors in $\Sigma$ as hedges.
#
# ### What the portfolio earns

# %% jupyter={"source_hidden": true} tags=["hide-input"]
both("sharpe", "realised Sharpe ratios, with those of equal weights,", band=True)

# %% [markdown]
# *The paper's Figure 8.* In this page's run, {eval}`say.here`. On the stocks the ratios are
# {eval}`say.realised` against {eval}`say.equal`, and **none differs significantly from 1/N's**. The French portfolios have no survivorship
# bias and a longer sample. There {eval}`say.french`.
#
# ## Is it only the known factors?
#
# We regress the portfolio's return on the five factors of Fama and French (2015), in the layout of *the paper's Table 1*. `portfolios30`
# comes with market, size, value and momentum instead, and a panel without factors uses its own 1/N portfolio. The cMVE portfolio is
# highly levered, hence the large coefficients. Its leverage changes slowly, so the errors of Newey and West (1987) are the default here,
# with $\lfloor4(T/100)^{2/9}\rfloor$ lags. They are in parentheses, and stars mark p-values below 0.05, 0.01 and 0.001.


# %%
def show(regressions, label, folded=False):
    for i, kernel in enumerate(regressions.index.unique("kernel")):
        caption = f"{kernel.title()} kernel, {ERRORS.upper()} errors. {label}."
        rows = regression_table(regressions, kernel)
        display(table(rows, caption, folded=folded or i > 0))


try:
    show(study.regressions(data.factors(), ERRORS), label)
except InputError as too_short:
    print(too_short)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
show(records.regressions("stocks", ERRORS), records.label("stocks"), folded=True)


# %% jupyter={"source_hidden": true} tags=["remove-input"]
intercepts = verdicts.intercepts(records.regressions("stocks", "hac"))
covered = (
    records.table("coverage/backtests.csv", "months", "measure").loc[297].min(axis=1)
)
fits = records.table("stocks/factor_fits.csv", "what", "kernel")
assert (intercepts["estimate"] > 0).all()
say(
    covered=f"{covered['intercept']:.1%}",
    fit_covered=span(covered[["factor_fit", "factor_fit_change"]], ".0%"),
    fit=span(fits.loc["factor_fit", "estimate"], ".0%"),
)

# %% [markdown]
# On the stocks every intercept is positive, as in the paper, though survivorship alone would also
# produce one. At $m=40$ the known factors explain only {eval}`say.fit` of the portfolio's variance.
# **We draw no verdict from these.** In [our simulations](statistical_performance.py#how-far-to-trust-the-intervals) the intercept's 95% interval covers as little as {eval}`say.covered`,
# and bootstrap intervals for the share explained cover {eval}`say.fit_covered`.
#
# ## Takeaways
#
# On the recorded stocks:
#
# - The model's predicted Sharpe ratios are far too high. Do not size positions by them.
# - With the 2025 kernels and ranks, twenty-five years are too few to tell the cMVE portfolio from 1/N. [The revision's portfolio](revision.py#what-does-each-change-buy) earns far more.
# - In this sample the known factors explain little of its returns. [Trading costs](comparison.py) are a larger worry.
#
# ## Things to try
#
# - `ERRORS = "ols"`. Which stars appear with ordinary standard errors?
# - `KERNELS = ["cosine"]` with `RANKS = [1, 2, 3]`. How few factors does a good portfolio need?
