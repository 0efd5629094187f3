# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own covariates
#
# This chapter is for a panel that comes with covariates, in finance or outside it. With prices alone, go to [A portfolio from your prices](portfolio.py).
# For CRSP and the paper's characteristics, go to [Real panels](../book/panels.md#the-papers-own-panel). [Files](../book/files.md) lists the formats.

# %% tags=["parameters"]
LAG = 1  # periods, for the made-up momentum
RANK = 7  # for the wages

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd
from linearmodels.datasets import wage_panel

from coco import COCO, Panel, backtest, datasets
from support.display import say, table
from support.verdicts import interval_table, with_interval

# %% [markdown]
# ## A table with covariates
#
# Give a long table: a date, an identifier, the outcome and the covariates, in one row for each asset and period.
# One rule matters above all:
#
# > A row's return is earned **during** the row's period. Its covariates were known **before** that period began.
#
# Most files date a covariate with the return, at the period's end. Here is what that does to pure noise with three-month momentum, and how
# `lagged` mends it. The warning catches such gross cases only, so the rule is still yours to keep.

# %%
noise = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.05, (84, 50)),
    pd.period_range("2000-01", periods=84, freq="M"),
)
frame = pd.concat(
    {"ret": noise.stack(), "momentum": noise.rolling(3).sum().stack()}, axis=1
).dropna()

as_saved = Panel.from_frame(frame).ranked()
for name, version in ("As saved", as_saved), ("Lagged", as_saved.lagged(LAG)):
    sharpe = (
        backtest(COCO(rank=3), version, train=36, validation=0)
        .intervals()
        .loc["sharpe"]
    )
    print(f"{name}: a Sharpe ratio of {with_interval(sharpe, '.1f')} on made-up noise")

# %% [markdown]
# One period is enough for what is known at a period's end, such as prices. **Accounts are published months after their date**, so lag them
# further: `lagged(periods=4)`, or `--lag 4`, for monthly rows with quarterly reports, and 6 or more with annual ones. That moves every covariate,
# so shift the accounts' columns yourself if the others are fresh.
#
# `fit` uses covariates exactly as given, so preparation is a step of its own: `read_panel(path).ranked().with_constant()`. Ranks lie on
# $[-1,1]$ within each period, fill gaps with 0, and use no later data. The constant lets the cosine kernel carry a market factor.
# `datasets.load` and the commands do both for you.
#
# ## A model of your own
#
# `backtest` takes any object with `fit` and `predict`, and scores it on the paper's measures. This one has a single factor, and the same
# loading for every asset.

# %%
from coco import Moments


class OneFactor:
    def fit(self, panel):
        months = panel.to_frame().groupby("date")["ret"]
        self.market, self.variance = months.mean(), months.var().mean()

    def predict(self, covariates):
        ones = pd.Series(1.0, covariates.index)
        return Moments.from_factors(
            self.market.mean() * ones, self.market.std() * ones, self.variance
        )


portfolios = datasets.portfolios30()[-150:]
mine, coco = (backtest(m, portfolios, validation=0) for m in (OneFactor(), COCO()))
interval_table(
    pd.concat({"COCO minus one factor": coco.compare(mine)}, names=[None, "measure"]),
    ["r2", "score_gain", "min_variance_volatility"],
    "With 95% intervals. The last months of 30 US portfolios · computed here.",
    folded=False,
)

# %% [markdown]
# ## A panel from outside finance
#
# The outcome need not be a return, nor the period a month. `linearmodels` ships the annual wages of young American men from 1980 to 1987,
# from the National Longitudinal Survey. We forecast each man's wage growth from last year's facts. The frame keeps the (entity, time) index
# that `linearmodels` uses.

# %%
wages = wage_panel.load().set_index(["nr", "year"])
known = (
    wages[["lwage", "exper", "educ", "hours", "union", "married"]].groupby("nr").shift()
)
growth = known.assign(growth=wages["lwage"] - known["lwage"]).dropna()

workers = Panel.from_frame(growth, returns="growth").ranked().with_constant()
wage_result = backtest(
    COCO("cosine", rank=RANK, idiosyncratic_rank=3), workers, train=4, validation=0
)
found = wage_result.summary()[["r2", "score_gain", "factor_share"]]
table(found.to_frame("Wage growth").T, "Out of sample · computed here.")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
say(
    men=workers.sizes.max(),
    years=len(wage_result.monthly),
    r2=f"{found['r2']:.0%}",
    share=f"{1 - found['factor_share']:.0%}",
)

# %% [markdown]
# For these {eval}`say.men` men, the mean explains {eval}`say.r2` of squared wage growth out of sample. Of the remaining risk,
# {eval}`say.share` is idiosyncratic. With four years to train on and {eval}`say.years` to test, this is an illustration and not a finding. The summary's Sharpe
# ratios mean nothing here.
#
# ## Things to try
#
# - `LAG = 3`. Does a longer lag change the Sharpe ratio on noise?
# - `RANK = 1`. How much of the wages' mean does one feature explain?
