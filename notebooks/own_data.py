# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# Most people have a table of prices, and want a portfolio that they can hold. This chapter goes from one to the other, and then turns to
# tables that come with covariates of their own.

# %% tags=["parameters"]
FILE = None  # your table of prices; None means the twenty stocks that ship with skfolio
FREQUENCY = "monthly"  # or "weekly"; None keeps the file's own
MAX_WEIGHT = 0.15
COST = 0.001  # of each unit bought or sold

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from linearmodels.datasets import wage_panel
from skfolio.datasets import load_sp500_dataset

from support.display import say, side_by_side, table
from support.settings import JOBS, QUICK
from support.verdicts import with_interval

folder = Path(tempfile.mkdtemp())
path = Path(FILE or folder / "prices.csv")
if FILE is None:
    load_sp500_dataset().to_csv(path)
label = (
    f"{path.name if FILE else 'Twenty large US stocks, survivors only'} · computed here"
)

# %% [markdown]
# ## From prices to a forecast
#
# The file has dates down and assets across, with prices that are adjusted for splits and dividends. An asset's cells are empty while it is
# not listed. The package turns prices into returns, and derives the covariates from each asset's own past, [as for our panels](data.py#the-covariates).
# With a frame in place of a file, use `Panel.from_prices` or `Panel.from_returns`.

# %%
from coco import COCO, Panel, backtest, datasets, plots

panel = datasets.load(path, frequency=FREQUENCY)
panel

# %% [markdown]
# The panel ends with the period that has not happened yet. We fit the window before it with [our variant](comparison.py), because the paper's
# model gives all assets one idiosyncratic variance. A saved model is one file of plain arrays.

# %%
train = min(96, len(panel) // 2)
COCO(weighted=True).fit(panel[-train - 1 :]).save(folder / "model.npz")

moments = COCO.load(folder / "model.npz").predict(panel.covariates(-1))
pd.concat([moments.mean, moments.volatility], axis=1).head().round(4)

# %% [markdown]
# ## A portfolio and its risk
#
# `portfolio` maximises $\omega^\top\mu-\frac\gamma2\omega^\top\Sigma\omega$, less the cost of trading from today's holdings, within your limits. It
# works on the factor form, so tens of thousands of assets are no trouble. Suppose that we hold equal weights today.

# %%
held = pd.Series(1 / len(moments.mean), moments.mean.index)
limits = {
    "risk_aversion": 5,
    "long_only": True,
    "max_weight": max(MAX_WEIGHT, held.max()),
}

weights = moments.portfolio(**limits, held=held, cost=COST)
weights[weights > 0].sort_values(ascending=False).round(3).to_frame().T

# %% [markdown]
# `risk` says where the volatility of any portfolio comes from.

# %% mystnb={"image": {"alt": "Two bar charts that split the portfolio's volatility, by asset on the left and by factor on the right. The bars of each add up to the volatility."}}
plots.risk(moments.risk(weights), label=label)

# %% [markdown]
# The factors are uncorrelated. [What the model has learned](learned.py) shows how to read them.
#
# ## Would it have worked?
#
# `backtest` refits in every period, holds that portfolio, and pays for each trade. A rule of your own can be any function of the moments and
# the holdings, so we hold equal weights in the same way.


# %%
def equal_weights(moments, held):
    return pd.Series(1 / len(moments.mean), moments.mean.index)


past = panel[-train - 25 :] if QUICK else panel
ours, equal = (
    backtest(model, past, train, cost=COST, portfolio=rule, n_jobs=JOBS)
    for model, rule in [
        (COCO(weighted=True), limits),
        (COCO(rank=1, rho=1), equal_weights),
    ]
)

names = ["portfolio_sharpe", "portfolio_volatility", "portfolio_turnover"]
columns = {
    "Ours": ours.intervals(),
    "Equal weights": equal.intervals(),
    "Difference": ours.compare(equal),
}
cells = {
    k: t.loc[names].apply(with_interval, axis=1, style=".3f")
    for k, t in columns.items()
}
table(pd.DataFrame(cells), f"After costs, with 95% intervals. {label}.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def verdict(name):
    gap = columns["Difference"].loc[name]
    return (
        "higher than"
        if gap["low"] > 0
        else "lower than"
        if gap["high"] < 0
        else "not significantly different from"
    )


say(
    periods=len(ours.monthly),
    sharpe=verdict("portfolio_sharpe"),
    volatility=verdict("portfolio_volatility"),
)

# %% [markdown]
# Over these {eval}`say.periods` periods, the portfolio's Sharpe ratio is {eval}`say.sharpe` that of equal weights, and its volatility is
# {eval}`say.volatility` theirs. A list of today's large stocks is chosen with hindsight, which flatters both. The same from a terminal:
#
# ```bash
# python -m coco forecast prices.csv --frequency monthly --long-only --max-weight 0.15
# python -m coco study prices.csv --frequency monthly   # tables and figures, as in this book
# ```
#
# Compounding to months throws away what the days know about risk. To keep them and still trade monthly, leave `frequency` out and give a
# **horizon**: `predict(covariates, horizon=21)`, `backtest(..., horizon=21)` or `--horizon 21`. The moments are then those of the next 21 days' sum, and
# a trade's cost is set against that. `min_variance=True` ignores the mean, and `max_gross=1.6` limits longs plus shorts.
#
# With the `skfolio` extra, `CocoPrior` hands one forecast to any of skfolio's optimisers. Without costs it finds our portfolio.

# %%
from skfolio.optimization import MeanRisk, ObjectiveFunction

from coco.priors import CocoPrior

recent = panel[-13:-1].to_frame().pivot(index="date", columns="asset", values="ret")
optimiser = MeanRisk(
    ObjectiveFunction.MAXIMIZE_UTILITY,
    risk_aversion=5 / 2,  # it does not halve the variance
    max_weights=limits["max_weight"],
    prior_estimator=CocoPrior(moments),
).fit(recent.reindex(columns=held.index).fillna(0))
side_by_side(
    "skfolio",
    "The package",
    {"ω": (optimiser.weights_, moments.portfolio(**limits))},
    tolerance=1e-2,
)

# %% [markdown]
# ## A table with covariates
#
# With covariates of your own, give a long table: a date, an identifier, the outcome and the covariates, in one row for each asset and period.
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
for name, version in ("As saved", as_saved), ("Lagged", as_saved.lagged()):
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
coco.compare(mine).loc[["r2", "score_gain", "min_variance_volatility"]].round(3)

# %% [markdown]
# These are COCO's measures minus that model's, on the last months of the thirty portfolios.
#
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
    COCO("cosine", rank=7, idiosyncratic_rank=3), workers, train=4, validation=0
)
wage_result.summary()[["r2", "score_gain", "factor_share"]].round(3)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
found = wage_result.summary()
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
# ## What the reader accepts
#
# Files can be CSV, TSV and other delimited text, also in gzip, bzip2, xz or zip; Parquet; Stata; and Excel. Frames can be of pandas or polars.
# Each option of the commands is also one of `datasets.load`, and `--help` lists them all.
#
# | Table | What happens | Options |
# |---|---|---|
# | Wide, of prices or returns | The dates' column needs no name. Of several fields, as yfinance and quantmod write them, each asset's adjusted close is used, or else its close. A file of the French library gives its first table. A message says whether prices, decimals or percent were assumed; for 1 + r, say `gross`. | `--values` |
# | Long, of prices or returns alone | The same. The identifiers may be called `ticker` or `symbol`, and the prices `close` or `price`. | `--prices` |
# | A CRSP export | It is keyed on `PERMNO`. Codes such as −66 are missing, and `DLRET` is included. CRSP's other columns are covariates only with `--lag` or `--covariates`. | |
# | Long, with covariates | Every other column of numbers is a covariate. `forecast` forecasts the last period, and warns if that has returns already. | `--date`, `--asset`, `--returns`, `--lag`, `--covariates`, `--exclude`, `--categories`, `--unranked`, `--raw` |
# | Daily or weekly | It keeps its periods. The default window is 504 days or 260 weeks, and the variant's half-lives stretch with it. `study` tests about 400 periods of a long one. | `--frequency`, `--train`, `--step` |
#
# Returns from prices are not in excess of any rate. No move is lost:
#
# - **A gap's move** is booked when the price is back, and a fit divides it by the root of the periods that it covers. Gaps of up to five days
#   count as holidays, and so as one period, while they take up less than a tenth of the last year. After five days an asset gets no forecast.
# - **A halted holding** cannot be traded in a backtest, and earns that move. One that never comes back is sold at its last price, with a warning.
# - **The week** is that of most assets that have a weekend, such as Monday to Friday, or Sunday to Thursday. A coin's moves on other days count
#   towards the next trading day. The next period is the next day of that week, even if it is a holiday.
# - **A last week or month** that is not over is the one to forecast.
#
# `--held` takes a file with the columns `asset` and `weight`, in shares or in percent. A row called cash, or any shortfall, is invested.
# A holding without a forecast is refused, and so are amounts of money.
#
# | Matter | What happens |
# |---|---|
# | Layout | The separator, the header's row and the Excel sheet are found from the column names. Empty rows, and rows of labels or currencies under the header, are skipped. A leftover column of row numbers, or a column of words or codes such as CUSIPs, is left out with a warning. Excel's merged cells are filled down. |
# | Headers | Letter case and stray spaces do not matter. Names come back in lower case. |
# | Encoding | The byte-order mark decides; else UTF-8; else Windows-1252, with a warning. Other code pages need `encoding`. |
# | Dates | `2001-03-31`, `20010331`, `200103`, `2001m3`, `31MAR2001`, `3/31/2001`, `Mar-01`, `2001Q1`, `2001`, Excel's serial numbers, and more. In monthly data, any day of a month means that month. Two-digit years mean 1940 to 2039. Whole numbers below 1000 count periods, and are not annualised. |
# | Identifiers | They stay text, so `007` and `NA` are assets. |
# | Numbers | Decimal commas, thousands marks, currencies and percent signs are understood. Empty cells, `.`, `-`, `NA`, `NaN` and `null` are missing. So are vendors' marks such as CRSP's `C`, and infinite covariates; a warning counts those. |
# | Missing returns | The rows are counted in a warning. They take part in ranks and get forecasts, but not in fits or scores. |
# | Refused | Dates or numbers that could be read two ways, conflicting duplicates, intraday rows, one asset's open, high, low and close, ragged rows, a missing date or asset, an infinite return, other text among numbers, over 5,000 covariates or 50,000 columns of prices, and a missing covariate at `fit`. The message names the column, the row and the remedy. |
# | Warned about | Exact duplicates, which are dropped; gaps in the calendar; a move that looks like a bad tick, an unadjusted split, a change of units or a code such as −99; returns that look like 1 + r, that move like prices, or that stay at one value for six periods; a covariate that explains its own row's return implausibly well, or that looks like an identifier; month starts that were saved in UTC; returns that look like percent under the paper's floors; a limit or a cost that looks like percent; a fit on under 20 days. Nothing of this is repaired. `forecast` warns only about the periods that it fits. |
#
# ## Getting the book's other panels
#
# Point `COCO_DATA` at a folder; the default is `./data`. A missing file gives a message that says what to get and where to put it.
#
# | Panel | Files in the data folder | How to get them |
# |---|---|---|
# | `french` | `french/` | `python -m coco download french` |
# | `stocks` | `french/`, `goyal/`, `stocks/us_stocks_monthly.csv.xz` | Save the Welch–Goyal workbook, or its monthly sheet, from Amit Goyal's website, under its own name, such as `PredictorData2024.xlsx` or `Data2024.xlsx`; the newest year is used. Unpack the Kaggle *Huge Stock Market Dataset* and run `python -m coco make-stocks PATH/Stocks`. |
# | `gkx` | `french/`, `goyal/`, `gkx/datashare.csv`, and a CRSP monthly export as CSV | `datashare.zip` is on Dacheng Xiu's website. The export needs a CRSP licence. Both can stay zipped. |
#
# `datasets.read_french` reads any other file of the French library, the breakpoints included. The library revises its history, so a new
# download will not match our recorded runs to the last digit. We tested the download against a local server only. `make-stocks`, the
# breakpoints and the layout of `Data2024.xlsx` are tested on made-up files only.
#
# ### The paper's own panel
#
# ```bash
# python -m coco study gkx --out results
# COCO_DATASET=gkx make book
# ```
#
# Both follow section 5.1 of the paper: common stocks (share codes 10 and 11) from 1962, excess returns, and 94 + 74 + 8 covariates. **No real
# file was at hand.** The readers follow the documented layouts and are tested on made-up files, so check the row counts that they report.
#
# - The export can be in CRSP's legacy format (`PERMNO`, `date`, `SHRCD`, `RET`, `DLRET`, `DLSTCD`) or in CIZ (`PERMNO`, `MthCalDt`, `MthRet`,
#   `ShareType`, `SecurityType`, `SecuritySubType`, `USIncFlg`, `IssuerType`). It is recognised by its header, whatever its name.
# - Delisting returns are included. In the legacy format, a missing one is set to −30% if the firm was delisted for poor performance. That
#   needs `DLRET` and `DLSTCD`, and a warning says if either is absent.
# - **The CIZ format gets no such rule**, because the columns above give no reason for a delisting. `MthRet` is used as it stands, with a
#   warning. Where CRSP lacks a failure's delisting return, the return is then biased upward.
# - We read the paper's 30% rule as dropping each *stock-month* that has fewer than 30% of the 94 characteristics.
# - The characteristics come lagged, so they join the same month's return. They are ranked and the macro series scaled
#   [as for our stocks](data.py), and no constant is added. The columns `RET`, `prc`, `SHROUT` and `mve0` of the 2021 release are never used.
# - Before July 1963, where the five-factor file begins, the bill rate comes from the Welch–Goyal sheet.
# - The prepared panel is cached in the data folder as `cache/gkx.npz`. It is licensed data, like its source. It is built
#   again when a source file or the package changes, and a cached load repeats the warnings.
#
# ## Things to try
#
# - `COST = 0.01`. How much of today's portfolio survives?
# - `FREQUENCY = "weekly"` with `MAX_WEIGHT = 1.0`. Without a limit, how few stocks does it hold?
