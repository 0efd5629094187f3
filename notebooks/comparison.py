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
# The paper compares COCO only with a model that has no factors and one variance for all assets. How does it do against what people use? **The
# paper's estimator loses clearly, on the paper's own score.** So we built a variant, `COCO(weighted=True)`. This chapter is not in the paper, and **the variant is
# ours, not the authors'.**
#
# Every result here is a recorded run. The stock panels hold **survivors only**, which inflates every Sharpe ratio on them.

# %% tags=["parameters"]
OURS = "coco-weighted"  # the model to set against the peers
COST = 0.001  # of each unit bought or sold
SHOWN = ["stocks", "french"]  # the panels for which a table lists every model

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from support import comparison, dots, variant
from support.comparison import SET_ASIDE, WHOLE
from support.display import say, side_by_side, span, table
from support.verdicts import with_interval

results = {name: comparison.recorded(name, COST) for name in comparison.panels()}
summaries = {name: comparison.summarise(models) for name, models in results.items()}

# %% [markdown]
# ## The monthly contest
#
# Each month, every model gets the same 96 months and the same covariates, and forecasts the next month. All are scored on the same assets: those with
# a return in each of the last twelve months, which is what the peers need.
#
# | Model | Set-up |
# |---|---|
# | `coco-weighted` | [Our variant](#what-the-variant-does), with one set of defaults for all panels. |
# | `coco-paper` | Gaussian kernel, $m=20$, $\rho$ at the median distance. The paper's floors on `stocks`, automatic ones elsewhere. |
# | `coco-idiosyncratic` | The same with $m^{\rm id}=5$ and automatic floors, on `stocks` and `french` only. |
# | `skfolio` | Its `CharacteristicsFactorModel`: a market factor and one factor for each characteristic, equal regression weights, sample factor moments, and residual variances with a half-life of 18 months. |
# | `skfolio-weighted` | The same with its inverse-variance regression weights, and with equal ones in a month where those make it singular. |
# | `ipca` | Five instrumented factors (Kelly, Pruitt and Su, 2019) from the `ipca` package, with their sample moments. It has no residual variances, so we add those of `skfolio`'s kind. |
# | `ledoit-wolf` | The sample mean and the shrunk covariance of Ledoit and Wolf (2004), with scikit-learn's intensity. Gaps get the month's average return, and variances are scaled up to make up for them. |
# | `nonlinear` | The sample mean, and each eigenvalue of the sample covariance shrunk on its own (Ledoit and Wolf, 2022). To keep the factor form, we raise any eigenvalue below that of the sample's null space. This matters only where $N$ is just above $T$, and there it moves the weights a lot and lowers their risk. |
# | `one-factor` | The equal-weighted market. Betas and variances have a half-life of 18 months, and betas are shrunk a third of the way to 1. |
# | `approximate-factor` | The market, and nonlinearly shrunk correlations of the residuals (De Nard, Ledoit and Wolf, 2021). Decayed volatilities stand in for their GARCH. |
# | `…-timed` | The three strongest peers with two cheap tricks: own variances raised by a fifth, and $\Sigma$ scaled by the cross section's spread over the last three months. On the whole panels and those set aside only. |
# | `equal-weights` | The paper's benchmark moments, and the 1/N portfolio. |
#
# Monthly regressions on fifty correlated characteristics are unstable, which would handicap `skfolio` and `ipca`. So in each window they keep only the
# characteristics that retain a fifth of their variance beside the ones before. We chose that share to suit `skfolio`. The peers' code is in `experiments/`.
#
# The **score gain** judges the whole forecast, and the **minimum-variance volatility** judges $\Sigma$ where an optimiser stresses it most. Holding
# $\Sigma^{-1}\mu$ afresh each month trades heavily, so every model also gets the same **rule**: scale that portfolio to 10% of predicted annual
# volatility, and move 30% of the way towards it. Its Sharpe ratio is after costs.
#
# ### A guard against tuning
#
# We have seen all months of `stocks` and `french` while designing the variant, those after 2009 included, so neither panel is a fair test. We therefore
# cut twelve panels from 1985 on: the most traded stocks, fixed draws of stocks, and families of portfolios, some with only six covariates ("few").
# Four were **set aside**, and scored once the design was frozen. They share no asset with the other eight. They do share the calendar, their assets are
# part of `stocks` and `french`, and earlier designs were scored on them, so they are not wholly new data.
#
# ### Against the best peer
#
# For each panel and measure we pick the peer that did best, with hindsight, and test the paired difference.

# %%
BETTER = {
    "score_gain": 1,
    "min_variance_volatility": -1,
    "r2": 1,
    "portfolio_sharpe": 1,
}

cells = {}
for name, summary in summaries.items():
    peers = summary[~summary.index.str.startswith("coco")]
    for measure, sign in BETTER.items():
        best = (sign * peers[measure]).idxmax()
        gap = results[name][OURS].compare(results[name][best]).loc[measure]
        cells[name, measure] = {**gap, "better": sign * gap["estimate"] > 0}
cells = pd.DataFrame(cells.values(), pd.MultiIndex.from_tuples(cells))

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Four dot plots with 95% intervals, of one model minus the best peer on fourteen panels: score gain, minimum-variance volatility, R squared, and Sharpe ratio under the trading rule."}} tags=["hide-input"]
comparison.picture(cells, f"{OURS} minus the best peer, with 95% intervals")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
judged = cells.loc[SET_ASIDE]
lead = cells.xs("score_gain", level=1).loc[WHOLE + SET_ASIDE, "estimate"]
costly = summaries["stocks"]["net_sharpe"]
rival = costly[~costly.index.str.startswith("coco")].idxmax()
gap = results["stocks"][OURS].compare(results["stocks"][rival])
say(
    ours=OURS,
    lead=span(lead, "+.2f"),
    net=f"{costly[OURS]:.2f} against {costly[rival]:.2f} for {rival}",
    p=f"{gap.loc['net_sharpe', 'p_value']:.2f}",
    **{m: comparison.standing(judged.xs(m, level=1)) for m in BETTER},
)

# %% [markdown]
# On the four panels set aside, {eval}`say.ours` stands as follows against the best peer. "Significantly" means at 5%, with no
# allowance for the number of tests.
#
# - **Score gain:** {eval}`say.score_gain`.
# - **Minimum-variance volatility:** {eval}`say.min_variance_volatility`.
# - **R²:** {eval}`say.r2`.
# - **Sharpe ratio under the rule:** {eval}`say.portfolio_sharpe`.
#
# With `stocks` and `french`, its score differs from the best peer's by {eval}`say.lead`. The Sharpe ratios' intervals are wide, so a gap that is not significant
# can still be large. Holding $\Sigma^{-1}\mu$ afresh each month on `stocks`, the Sharpe ratio after costs is {eval}`say.net` (p = {eval}`say.p`).
#
# Two more questions need no best peer. Is the predicted risk honest, so that the minimum-variance portfolio's realised volatility over its
# forecast is 1? And does the rule beat 1/N after costs?

# %%
rows = {}
for name in WHOLE + SET_ASIDE:
    ours, equal = results[name][OURS], results[name]["equal-weights"]
    rows[name] = {
        "risk_ratio": with_interval(ours.intervals().loc["risk_ratio"], ".2f"),
        "Sharpe under the rule, minus 1/N's": with_interval(
            ours.compare(equal).loc["portfolio_sharpe"], "+.2f"
        ),
    }
table(pd.DataFrame(rows).T, f"{OURS}, with 95% intervals. Recorded runs.")

# %% [markdown]
# ### Every model
#
# "Sharpe after costs" is that of $\Sigma^{-1}\mu$, held afresh each month.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
columns = ["score_gain", "min_variance_volatility", "risk_ratio", "r2"]
columns += ["net_sharpe", "portfolio_sharpe"]
for name in SHOWN:
    display(table(summaries[name][columns], f"{comparison.label(name)}."))

# %% jupyter={"source_hidden": true} tags=["remove-input"]
for name in WHOLE:  # the chapter's opening
    gap = results[name]["coco-paper"].compare(results[name]["approximate-factor"])
    assert gap.loc["score_gain", "high"] < 0
times = {name: comparison.seconds(name) for name in WHOLE}
say(
    **{
        f"on_{name}": f"{t['skfolio'] / t['coco-weighted']:.1f}"
        for name, t in times.items()
    }
)

# %% [markdown]
# Times are means over ten windows, on one thread, and leave out reshaping the data for a peer. `skfolio` takes {eval}`say.on_stocks` times as long as
# the variant on `stocks`, and {eval}`say.on_french` times on `french`.
#
# ## The daily contest
#
# Every seventh day, each model gets the last 504 days and forecasts the next. Every 21st day it also forecasts the sum of the next 21. The panels are
# 36 funds of all kinds, two halves of nearly 200 large stocks, twelve of those, 25 portfolios before and from 2008, and the twenty stocks that
# ship with skfolio. Three were set aside before the design began. After a first scoring of all panels, we mended
# a regression that diverged on one day of `large-20`, guarded against stuck prices, and adjusted the monthly constants on `french` and on panels not set aside. The peers need whole tables, so gaps and the stocks with a bad tick are left out for all.
#
# | Peer | Set-up |
# |---|---|
# | `ewma` | Decayed second moments, with a half-life of 125 days. |
# | `iewma-fast`, `iewma-slow` | Volatilities first, then correlations of the clipped shocks: half-lives of 21 and 63 days, or 63 and 125. |
# | `iewma-shrunk` | Half-lives of 21 and 125 days, with nonlinearly shrunk correlations. |
# | `dcc` | GARCH(1, 1) and dynamic correlations around a shrunk target (Engle, Ledoit and Wolf, 2019), fitted on a grid. It reverts over a horizon. |
# | `cm-iewma` | Five iterated EWMAs, combined by `cvxcovariance` (Johansson, Ogut, Pelger, Schmelzer and Boyd, 2023). Below 50 assets only. |
#
# A score is $\log\det\Sigma+e^\top\Sigma^{-1}e$ for the errors $e$, per asset. We also take it for each asset alone, and for the equal-weighted portfolio.
# Again the best peer is picked for each cell, with hindsight.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Four dot plots with 95% intervals, of one model minus the best daily peer on seven panels, at 1 and 21 days: three scores, and the minimum-variance volatility."}} tags=["hide-input"]
daily = variant.against_daily_peers(OURS)
variant.picture(daily, f"{OURS} minus the best daily peer, with 95% intervals")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
honest = variant.calibration(OURS)
ratios = honest.drop(index="slope", level=2)["estimate"]
slopes = honest.xs("slope", level=2)


def tally(key):
    rows = daily.xs(key, level=2)
    won, sure = rows["better"], rows["p_value"] < 0.05
    return (
        f"better in {won.sum()} ({(won & sure).sum()} significantly), "
        f"and worse in {(~won).sum()} ({(~won & sure).sum()} significantly)"
    )


say(
    cells=len(slopes),
    within=f"{ratios.between(0.85, 1.2).sum()} of {len(ratios)}",
    bold=(slopes["high"] < 1).sum(),
    **{f"daily_{key}": tally(key) for key in variant.JUDGED},
)

# %% [markdown]
# Of the {eval}`say.cells` pairs of a panel and a horizon:
#
# - **Score:** {eval}`say.daily_score`.
# - **Each asset alone:** {eval}`say.daily_own_score`.
# - **Equal weights:** {eval}`say.daily_equal_score`.
# - **Minimum-variance volatility:** {eval}`say.daily_volatility`.
#
# Realised over predicted risk lies between 0.85 and 1.2 in {eval}`say.within` cases. The largest misses are over 21 days, probably because the model takes days to be
# uncorrelated, and the prices of bill funds and of small firms are not. The slope of realised on predicted returns is significantly
# below 1 in {eval}`say.bold` cases, but it is very uncertain. The prior of the market's premium suits these decades, and we knew that.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots of realised over predicted risk, and of the slope of realised on predicted returns, on seven daily panels at 1 and 21 days."}} tags=["hide-input"]
names = {"least": "Min-variance risk", "equal": "1/N risk", "slope": "Slope of returns"}
shown = honest.apply(with_interval, axis=1, style=".2f").unstack()[list(names)]
shown = shown.loc[variant.DAILY].rename(
    index={1: "1 day", 21: "21 days"}, columns=names
)
label = f"{OURS}: realised over predicted. Recorded runs."
by_horizon = {"1 day": honest.xs(1, level=1), "21 days": honest.xs(21, level=1)}
display(dots.dots(by_horizon, names, label, against=1))
table(shown, label, folded=True)

# %% [markdown]
# ## What the variant does
#
# It writes asset $i$'s return as
#
# $$
# x_i=\mu_i+\beta_i\,\sigma_m\,\varepsilon_m+s_i\,\varepsilon_i+\sqrt c\,\varepsilon_0,
# $$
#
# where all shocks $\varepsilon$ have unit variance, and $\varepsilon_0$ is independent of the others. It does so in five steps.
#
# 1. **Market.** Each asset's returns are **clipped** and divided by their own slow scale, so that no asset's size affects another. The market is their first
#    principal component, and $\beta_i$ the loading on it.
# 2. **Volatility.** The market's variance and each residual's are **timed**: $\log s^2=\log\bar s^2+\theta^\top f$. Here $\bar s$ is the slow level. The regressors $f$
#    are the logs of recent absolute moves over slow ones at three speeds, their averages across assets, recent falls, and a constant. The window fits $\theta$ by
#    the normal score, near a guess. Over a horizon each term fades with its speed, and the variances add up.
# 3. **Correlations.** The shocks, clipped again, have principal components. Each gets the variance that it shows on periods left out. That gives each series
#    loadings $\ell_i$, which explain the share $\|\ell_i\|^2$ of its shock.
# 4. **Covariates.** The paper's estimator is fitted to the shocks, with [steady pivots](what_matters.py#the-pivots). Its correlations $R$, with the factors
#    shrunk, fill the rest:
#
#    $$
#    \operatorname{Corr}(\varepsilon_i,\varepsilon_j)=\ell_i^\top\ell_j+\sqrt{(1-\|\ell_i\|^2)(1-\|\ell_j\|^2)}\,R_{ij}.
#    $$
#
#    A ridge regression across assets, on the covariates and the paper's features, gives a newcomer its $\bar s$, $\beta$ and $\ell$. A short past moves them
#    towards its own. The covariates also adjust the next variance.
# 5. **Mean.** **The paper's mean is discarded.** All assets with a sizeable beta earn one premium, shrunk towards a prior. A ridge regression on the
#    covariates adds to it, and so does the share of an asset's own average that seems to last; all of it for a bill fund. Two guards come last. Near-twins
#    get nearly the same mean, and the common variance $c$ raises the least risk, because hedges do worse than predicted.
#
# The result is positive definite, in factor form, and linear in $N$. A saved model holds all of these parts, so we can put $\Sigma$ together by hand, for three months.

# %%
from coco import COCO, datasets

panel, horizon = datasets.portfolios30(), 3
model, z = COCO(rank=5, weighted=True).fit(panel[-97:-1]), panel.covariates(-1)
with tempfile.TemporaryDirectory() as folder:
    model.save(path := Path(folder, "model.npz"))
    part = dict(np.load(path))
part |= json.loads(str(part["header"]))["weighted"]
rows = pd.Index(part["past_assets"]).get_indexer(z.index)
own, pull, reach, news = (
    part[f"past_{name}"][rows] for name in ("traits", "pull", "reach", "news")
)


def line(name, x):
    values = x @ part[f"{name}_slopes"] + part[f"{name}_intercept"]
    return np.clip(values, *part[f"{name}_limits"])


def summed(news):
    return sum(np.exp(news @ part["fading"] ** k) for k in range(horizon))


x, pivots = z.to_numpy(), part["phi_pivots"]
distances = ((x[:, None] - pivots) ** 2).sum(axis=2)
phi = np.exp(-distances / (2 * model.rho_)) @ part["phi_basis"]
implied = line("typical", np.c_[x, phi])
moved = own[:, :2] + np.clip(pull[:, None] * (implied - own)[:, :2], -reach, reach)
news[:, 2] += (1 - pull) * line("effects", x)
s = np.sqrt(np.exp(moved[:, 0]) * summed(news))
market = moved[:, 1] * np.sqrt(part["market_variance"] * summed(part["market_news"]))

b, V = part["u_sy"][1:, 0], part["u_sy"][1:, 1:]
signal = part["signal_risk"] * line("signal", x)
paper = part["trust"] * (phi @ (V - np.outer(b, b)) @ phi.T + np.outer(signal, signal))
paper += part["u_id"] * np.eye(len(x))
ell = own[:, 2:]
rest = np.sqrt((1 - (ell**2).sum(axis=1)) / paper.diagonal())
correlation = ell @ ell.T + np.outer(rest, rest) * paper
cross = np.outer(s * (ell @ part["market_loadings"]), market)

sigma = np.outer(market, market) + cross + cross.T + np.outer(s, s) * correlation
sigma += horizon * part["common"]
side_by_side(
    "By hand", "The package", {"Σ": (sigma, model.predict(z, horizon).covariance())}
)

# %% [markdown]
# We set its constants on the panels that were not set aside. Half-lives are in months, of which one stands for 5.25 days or 2.7 weeks, in
# proportion to the usual window. A few more constants only keep a fit finite or quick.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
table(variant.constants(), "The variant's constants.")

# %% [markdown]
# ## What COCO contributes
#
# The ladder climbs from the paper's estimator to the variant, one step at a time. A rung is the variant's fit with its later steps switched off. Each
# has 120 tests, spread over the panel, on all of its assets. The last row then takes the paper's factors out.


# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots of the change in the score and in the minimum-variance volatility at each rung of the ladder, on three panels. The first rung gains the most."}} tags=["hide-input"]
def steps(runs):
    shown = {"score": "Score", "volatility": "Min-variance volatility, %"}
    label = "Change from the row before, the first from the paper's estimator."
    label += " Recorded runs; the stocks are survivors only."
    return dots.dots(runs, shown, label, note="Lower is better.")


ladders = {name: variant.ladder(name) for name in ("french", "stocks", "stocks-b")}
steps(ladders)

# %% [markdown]
# Next we hide a third of the assets from each window, and score only those. They have covariates and no past, which is
# [the paper's own ground](joint.py#does-it-help-where-panels-are-unbalanced).

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "The same dot plots for assets without a past: the variant against the paper's estimator, and then without the paper's factors."}} tags=["hide-input"]
hidden = {name: variant.ladder(f"{name}-hidden") for name in ladders}
steps(hidden)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
scores = [
    pd.DataFrame({n: t.xs("score", level=1)["estimate"] for n, t in runs.items()})
    for runs in (ladders, hidden)
]
say(
    whole=span(-scores[0].iloc[:-1].sum(), ".2f"),
    kernel=span(scores[0].iloc[-1], ".3f"),
    new_whole=span(-scores[1].iloc[0], ".2f"),
    new_kernel=span(scores[1].iloc[-1], ".3f"),
)

# %% [markdown]
# **Little of the variant's lead is COCO's.** The variant improves on the paper's score by {eval}`say.whole`, and the paper's factors are worth {eval}`say.kernel`
# of that. For assets without a past, the figures are {eval}`say.new_whole` and {eval}`say.new_kernel`. Where a few assets have a long past, the variant takes
# no correlations from covariates at all, so it misses a factor whose loadings change from one period to the next.
#
# ## Things to try
#
# - `OURS = "coco-paper"`. Where does the paper's estimator lose beyond doubt?
# - `COST = 0.005`. Does any model still beat 1/N?
# - `SHOWN = ["traded-300", "size-profitability"]`, two of the panels set aside.
