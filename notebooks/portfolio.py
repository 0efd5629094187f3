# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A portfolio from your prices

# %% [markdown] tags=["book-only"]
# This chapter goes from a table of prices to a portfolio, and asks whether it would have worked. It is also a report on your own file:
#
# ```bash
# make report FILE=prices.csv   # writes _build/report.html, one page without the code
# ```
#
# The file has dates down and assets across, with prices that are adjusted for splits and dividends. An asset's cells are empty while it is
# not listed. [Files](../book/files.md) lists the other layouts. The report takes its other settings from this cell of `notebooks/portfolio.py`.

# %% tags=["parameters"]
FILE = None  # None means the twenty stocks that ship with skfolio
READING = {}  # the commands' options, such as {"date_format": "dmy"}
HORIZON = None  # periods between trades; None means about a month
LIMITS = {"long_only": True, "max_weight": 0.15, "min_variance": False}
RISK_AVERSION = 5
HELD = None  # today's shares of the capital, such as {"KO": 0.6, "GE": 0.4}
COST = 0.001  # of each unit bought or sold
YEARS = 10  # of the backtest, at most

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import COCO, backtest, datasets
from support import holdings
from support.display import say, side_by_side, table
from support.settings import QUICK
from support.track_record import TrackRecord

path, label = holdings.source(FILE)
years = min(YEARS, 2) if QUICK and not FILE else YEARS

# %% [markdown]
# ## What was read

# %%
panel = datasets.load(path, **READING)
per_year, assets = panel.periods_per_year, panel.covariates(-1).index
horizon = max(round(per_year / 12), 1) if HORIZON is None else HORIZON
train = holdings.window(panel)

model = COCO(weighted=True).fit(panel[-train - 1 : -1])
moments = model.predict(panel.covariates(-1), horizon=horizon)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
example = None if FILE else dict.fromkeys(assets, 1 / len(assets))
held = holdings.shares(example if HELD is None else HELD, assets)
wishes = LIMITS | {"risk_aversion": RISK_AVERSION}
limits = holdings.feasible(wishes, len(assets))
if limits != wishes:
    print("Note: So few assets cannot meet max_weight. It was raised, as shown below.")
annual = per_year / horizon
facts = holdings.facts(panel, train, horizon, limits, held, COST)
table(facts.to_frame("What this page takes it to be"), f"{label}.")

# %% [markdown]
# ## The assets
#
# The forecasts are at annual rates. **Trust the volatilities more than the means.** A few years of prices say little about a mean, so the
# model keeps only as much of each as its record supports. Returns are not in excess of any interest rate.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Two dot plots with a row for each asset: its annual mean and its volatility, as forecast and as they were in the window."}} tags=["hide-input"]
weights = moments.portfolio(**limits, held=held, cost=0 if held is None else COST)
shown = weights.abs().nlargest(holdings.MOST_SHOWN).index
some = f", the {len(shown)} largest positions" * (len(shown) < len(assets))
forecasts = holdings.forecasts(moments, panel[-train - 1 : -1], annual)
display(holdings.asset_figure(forecasts.loc[shown], label + some))
table(forecasts, "each asset's annual mean and volatility.", "{:z.1%}", folded=True)

# %% [markdown]
# The correlations are ordered so that assets which move together stand together.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "A heat map of the forecast correlations, with the assets in clusters along its diagonal."}} tags=["hide-input"]
holdings.correlation_figure(moments, shown, label + some)

# %% [markdown]
# ## The portfolio

# %% [markdown] tags=["book-only"]
# `moments.portfolio(**limits, held=held, cost=COST)` maximises $\omega^\top\mu-\frac\gamma2\omega^\top\Sigma\omega$, less the cost of trading from today's holdings. It works on
# the factor form, so tens of thousands of assets are no trouble. `"min_variance": True` ignores the mean, and `"max_gross": 1.6` limits longs plus shorts.

# %%
risk = moments.risk(weights)
before = 0 * weights if held is None else held
positions = pd.DataFrame(
    {
        "Today": before,
        "Trade": weights - before,
        "Portfolio": weights,
        "Share of its risk": risk.by_asset / risk.volatility,
    }
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
traded = positions["Trade"].abs().sum()
say(
    count=(weights.abs() > 1e-6).sum(),
    assets=f"{len(assets):,}",
    mean=f"{annual * weights @ moments.mean:z.1%}",
    volatility=f"{annual**0.5 * risk.volatility:.1%}",
    traded=f"{traded:.0%}",
    cost=f"{COST * traded:.2%}",
)

# %% [markdown]
# It holds **{eval}`say.count` of the {eval}`say.assets` assets**, with a forecast mean of **{eval}`say.mean`** and a volatility of **{eval}`say.volatility`** a year. Getting there trades
# {eval}`say.traded` of the capital, and costs {eval}`say.cost` of it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rows = positions[positions[["Today", "Portfolio"]].abs().max(axis=1) > 1e-6]
rows = rows.sort_values(["Portfolio", "Today"], key=abs, ascending=False)
caption = "Positions and trades, as shares of the capital."
display(table(rows.head(holdings.MOST_SHOWN), caption, "{:z.1%}"))
if len(rows) > holdings.MOST_SHOWN:
    display(table(rows, f"all {len(rows):,} of them.", "{:z.2%}", folded=True))

# %% [markdown]
# Where does its risk come from? The factors on the right are the positions' common moves, their principal components. Each is named after the assets that weigh most in it. A hedge has a negative share.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Two bar charts of shares of the portfolio's variance: by asset, and by factors that are named after their assets."}} tags=["hide-input"]
by_factor = holdings.factor_shares(moments, weights)
holdings.risk_figure(positions["Share of its risk"], by_factor, label)

# %% [markdown]
# ## Would it have worked?
#
# We refit before each trade, on what was known then, hold this rule's portfolio, and pay for its trades. Equal weights are rebalanced on the same days, at the same cost.
# Where too few assets were listed to meet the limit on a position, it is twice an equal share.

# %%
predicted = []


def rule(moments, held):
    cost = 0 if held is None else COST
    possible = holdings.feasible(limits, len(moments.mean))
    weights = moments.portfolio(**possible, held=held, cost=cost)
    predicted.append(moments.risk(weights).volatility)
    return weights


def equal_weights(moments, held):
    return pd.Series(1 / len(moments.mean), moments.mean.index)


past = holdings.recent(panel, train, horizon, years)
ours, equal = (
    backtest(m, past, train, 0, horizon=horizon, cost=COST, portfolio=r)
    for m, r in [(COCO(weighted=True), rule), (COCO(rank=1, rho=1), equal_weights)]
)

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Four charts over time: wealth after costs, drawdowns and turnover for the rule and for equal weights, and the rule's predicted and realised volatility."}} tags=["hide-input"]
record = TrackRecord(ours, equal, np.array(predicted), past.dates[-1])
display(record.figure(label))
table(record.table(), "After costs. Brackets hold 95% intervals.")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
say(verdict=record.verdict())

# %% [markdown]
# {eval}`say.verdict`
#
# Wealth and drawdowns are measured on the days of trading, so falls in between are missed. A list of today's assets is chosen with hindsight, which flatters both portfolios.
# This is a statistical forecast, and no investment advice.

# %% [markdown] tags=["book-only"]
# ## From a terminal, and in skfolio
#
# The model is [our variant](comparison.py), because the paper's gives all assets one idiosyncratic variance. `model.save(path)` keeps it, as one file of plain arrays.
# `forecast` prints the largest positions, and writes all forecasts and loadings as CSV. `study` gives the paper's tables and figures.
#
# ```bash
# python -m coco forecast prices.csv --horizon 21 --long-only --max-weight 0.15
# python -m coco study prices.csv --frequency monthly
# ```
#
# With the `skfolio` extra, `CocoPrior` hands one forecast to any of skfolio's optimisers. Without costs it finds the same long-only portfolio.

# %% tags=["book-only"]
from skfolio.optimization import MeanRisk, ObjectiveFunction

from coco.priors import CocoPrior

rows = panel[-13:-1].to_frame()
returns = rows.pivot(index="date", columns="asset", values="ret")
optimiser = MeanRisk(
    ObjectiveFunction.MAXIMIZE_UTILITY,
    risk_aversion=5 / 2,  # it does not halve the variance
    prior_estimator=CocoPrior(moments),
).fit(returns.reindex(columns=assets).fillna(0))
pair = optimiser.weights_, moments.portfolio(risk_aversion=5, long_only=True)
side_by_side("skfolio", "The package", {"ω": pair}, tolerance=1e-2)

# %% [markdown] tags=["book-only"]
# ## Things to try
#
# - `COST = 0.01`. How much of today's portfolio survives?
# - `READING = {"frequency": "monthly"}` with `LIMITS = {"min_variance": True}`. Without the days, is the risk still right?
