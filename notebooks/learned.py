# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What the model has learned
#
# A kernel's features have no names, so a fit is hard to read. We can still ask it questions. How do the mean and the volatility change with
# each covariate? Which covariates go with each leading factor? Are those factors the known ones? This chapter is not in the paper.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
FACTORS = None  # the path of your own benchmark factors
KERNEL, RANK = "gaussian", 20
TRAIN = 96  # the fit uses the last months
COVARIATE = None  # to work by hand; None means the first

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import pandas as pd

from coco import COCO, explain, plots
from coco_book.evidence import records
from coco_book.presentation import say, side_by_side, table, tabs, with_interval
from coco_book.running.settings import QUICK
from coco_book.running.source import chosen

# %% [markdown]
# ## One effect by hand
#
# Take the last month's assets. Set one covariate to a low value for all of them, then to a high one, and leave the others as they are.
# The change in the average forecast is that covariate's *effect*. `explain` does this for every covariate, from its 10th to its 90th
# percentile. It then refits on resampled blocks of months, with the same features, to get 95% intervals.

# %%
data = chosen(DATA, READING, FACTORS)
window = data.load()[-TRAIN:]
model = COCO(KERNEL, RANK).fit(window)
result = explain(model, window, data.factors(), resamples=10 if QUICK else 100)

name = COVARIATE or result.curves.index[0][1]
low, *_, high = result.curves.loc["mean"].loc[name, "value"]
z = window.covariates(-1)
z = z[:: -(-len(z) // 100)]  # a hundred assets are enough
before, after = (model.predict(z.assign(**{name: value})) for value in (low, high))

pairs = {
    f"{name} on the {moment}": (
        getattr(after, moment).mean() - getattr(before, moment).mean(),
        result.effects.loc[(moment, name), "estimate"],
    )
    for moment in ("mean", "volatility")
}
side_by_side("By hand", "The package", pairs, tolerance=1e-6)

# %% [markdown]
# ## The largest effects

# %%
stocks = records.explanation("stocks")
on_stocks = f"{records.label('stocks')}, last 96 months"
figures = {
    "This page's fit": plots.effects(result, label=data.label),
    "Recorded stocks": plots.effects(stocks, label=on_stocks),
}
tabs(figures, "The mean and the volatility against their leading covariates.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def clear(explanation, moment):
    rows = explanation.effects.loc[moment]
    return f"{((rows['low'] > 0) | (rows['high'] < 0)).mean():.0%}"


say(
    mean_here=clear(result, "mean"),
    mean=clear(stocks, "mean"),
    largest=f"{stocks.effects.loc['volatility', 'estimate'].abs().max():.1%}",
)

# %% [markdown]
# Are the effects on the mean more than noise? In this page's fit {eval}`say.mean_here` of them are significant, and on
# the stocks {eval}`say.mean`, where chance alone gives 5%. The volatility's bands [cannot be read that way](#how-far-to-trust-this). The charts show the largest of
# many, so they overstate. No covariate moves the stocks' monthly volatility by more than {eval}`say.largest`: the paper's model gives all assets one
# idiosyncratic variance, so only the factors can make one stock riskier than another. And correlated covariates share an effect between them.
#
# ## The leading factors
#
# The principal components of $\Sigma^{\rm sy}$ are the model's leading factors. We describe each by the two covariates that its loadings
# correlate with most, and by the known factor whose returns its own follow most closely. A factor's returns are taken net of the earlier factors', and its sign is arbitrary.


# %%
def strongest(correlations, count):
    top = correlations.loc[correlations["estimate"].abs().nlargest(count).index]
    return "; ".join(
        f"{name} {with_interval(row, '+.2f')}" for name, row in top.iterrows()
    )


def describe(result, label):
    rows = {}
    for factor, share in result.variance_shares.iterrows():
        known = result.known_factors
        rows[f"Factor {factor}"] = {
            "Share of variance": with_interval(share, ".1%"),
            "Its loadings go with": strongest(result.loadings.loc[factor], 2),
            "Its returns go with": ""
            if known is None
            else strongest(known.loc[factor], 1),
        }
    return table(pd.DataFrame(rows).T, f"{label}.")


describe(result, data.label)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
describe(stocks, on_stocks)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
known = stocks.known_factors
assert known.loc[1, "estimate"].abs().idxmax() == "Mkt"  # the next sentence rests on it
say(
    market=with_interval(known.loc[(1, "Mkt")], ".2f"),
    others=f"{known.drop(index=1, level='factor')['estimate'].abs().max():.2f}",
)

# %% [markdown]
# On the stocks the first factor is the market, with a correlation of {eval}`say.market`. The next two are estimated to correlate at most {eval}`say.others` with any of
# Fama and French's five, whose accounting covariates this panel lacks.
#
# ## How far to trust this
#
# We simulated a hundred panels from a known population, and counted how often the intervals held the truth. In the second column the eigenvalue
# floor lies above the variances of the three smaller factors.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
coverage = records.table("coverage/effects.csv", "quantity")
table(
    coverage.rename(columns=str.capitalize),
    "How often the 95% interval held the true value. Simulated returns · recorded run.",
    "{:.0%}",
    folded=True,
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
floored = coverage["binding floor"]
assert coverage["no floor"].min() > 0.85
assert floored.filter(regex="the mean|first.*known").min() > 0.85
say(volatility=f"{floored['Effect on the volatility']:.0%}")

# %% [markdown]
# **A binding floor spoils what depends on the factors' variances.** It raises them in every refit alike, so the intervals are narrow and in the wrong place:
# those of the effects on the volatility cover {eval}`say.volatility`. The default floors usually bind. So trust the effects on the mean, and the first factor's correlation with a
# known one. Read the rest as what the model *uses*, and not as estimates of the truth. The intervals also leave out the noise of the pivots.
#
# ## Things to try
#
# - `KERNEL, RANK = "cosine", 40`. With nearly all directions, do the same covariates lead?
# - `COVARIATE = "beta_36"` with `TRAIN = 240`. How much narrower do twenty years make the bands?
