# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Joint, and unbalanced
#
# The paper's title has two parts: *joint* estimation, and *unbalanced* panels. The paper proves guarantees that earlier estimators lack, and does not claim to forecast better than they do. But those are a
# referee's first questions, so we ask them here, and then ask what happens if the model is wrong. This chapter is not in the paper.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
KERNEL, RANK = "cosine", 20
TRAIN = 96
TESTS = 30  # months, spread over the panel; None tests every month
REPLICATIONS = 100

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import COCO
from coco_book.evidence import records
from coco_book.methods import misspecified, two_steps, unbalanced
from coco_book.presentation import (
    dots,
    interval_table,
    pictures,
    say,
    side,
    side_by_side,
    span,
    table,
    with_interval,
)
from coco_book.running.cache import remembered
from coco_book.running.settings import QUICK
from coco_book.running.source import chosen

data = chosen(DATA, READING)
panel, floors = data.load(), data.floors
count = min(14 if QUICK else TESTS or len(panel), len(panel) - TRAIN)
tests = np.linspace(TRAIN, len(panel) - 1, count).astype(int)
RISK = "min_variance_volatility"
RECORDED = "Stocks (survivors only) and French portfolios: recorded runs."
BOTH = f"{RECORDED} This page: {data.label}, {count} test months."
NAMES = {"stocks": "Stocks", "french": "French portfolios"}

# %% [markdown]
# ## What is joint about it?
#
# Less than it seems. Write [the parameters](estimator.py#the-convex-form) as $b$ for the mean, $V$ for the factors' second moments, and $u$ for the idiosyncratic variance. A month's loss is
#
# $$
# \frac2N\,\lVert x-\Phi b\rVert^2+\frac1N\,\lVert xx^\top-\Phi V\Phi^\top-uI\rVert_F^2 .
# $$
#
# The first term has only $b$, and the second only $V$ and $u$. Left alone, they are two separate regressions: one of the returns, and one of their products. Only the constraint that $V-bb^\top$ be a valid covariance matrix ties them together.
# We check the split on one month, and then set COCO's $b$ beside that of least squares.

# %%
window = panel[-TRAIN:]
model = COCO(KERNEL, RANK, floors=floors).fit(window)
U, u = model.u_sy_, model.u_id_[0, 0]
b, V = U[1:, 0], U[1:, 1:]
Phis = [model.features(window.covariates(t)) for t in range(TRAIN)]
xs = [window.returns(t).to_numpy() for t in range(TRAIN)]

Phi, x = Phis[-1], xs[-1]
Psi = np.block([[1, 0 * b], [0 * x[:, None], Phi]])
whole = np.outer([1, *x], [1, *x]) - Psi @ U @ Psi.T - np.diag([0, *[u] * len(x)])
first, second = x - Phi @ b, np.outer(x, x) - Phi @ V @ Phi.T - u * np.eye(len(x))
sides = np.sum(whole**2), 2 * np.sum(first**2) + np.sum(second**2)
side_by_side("The paper's matrix", "The two terms", {"N × loss": sides})

gram = sum(Phi.T @ Phi / len(Phi) for Phi in Phis)
cross = sum(x @ Phi / len(x) for Phi, x in zip(Phis, xs, strict=True))
pooled = np.linalg.lstsq(gram, cross)[0]
gap = np.linalg.norm(Phi @ (b - pooled)) / np.linalg.norm(Phi @ pooled)
print(f"COCO's means differ from those of least squares by {gap:.2%}.")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
binding = records.table("joint/binding.csv", "panel", "kernel", "rank")
high = binding.query("rank >= 10")
say(indefinite=f"{high['indefinite'].min():.0%}", invalid=span(high["invalid"], ".0%"))

# %% [markdown]
# **But the constraint is needed.** In our recorded runs with ten features or more, the two plain regressions break it in at least {eval}`say.indefinite` of the windows. Next month's $\Sigma$ then gives some portfolio a negative variance in
# {eval}`say.invalid` of them, depending on the panel and the kernel. COCO's never does.
#
# ## Does estimating both moments together improve forecasts?
#
# There are other ways to get a valid matrix. All of them here use COCO's own features, and its *floor*, a lower bound on the factors' variances.
#
# - **Mean first** fixes the mean at least squares, and solves COCO's constrained problem for the rest. The difference from COCO is what joint estimation adds.
# - **The usual two steps** regress the products of the *residuals*, and then raise any eigenvalue that is too low.
# - **No floor** is COCO without that bound, for scale.

# %%
settings = {"kernel": KERNEL, "rank": RANK, "floors": floors}
live, _ = remembered(two_steps.compare)(panel, settings, TRAIN, tests)

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots with intervals of COCO's lead over three other estimators, on three panels. Its lead over fixing the mean first is too small to see."}} tags=["hide-input"]
steps = records.table(
    "joint/steps.csv", "panel", "kernel", "rank", "contrast", "measure"
)
RIVALS = {
    "Jointness": "COCO − mean first",
    "Against residuals": "COCO − the usual two steps",
    "The floor": "COCO − no floor",
}
runs = {name: steps.loc[key].loc["cosine"].loc[20] for key, name in NAMES.items()}
runs = {
    k: t.loc[list(RIVALS)].rename(RIVALS)
    for k, t in (runs | {"This page": live}).items()
}
MEASURES = ["score_gain", "sharpe", RISK]
note = "The recorded runs have the cosine kernel, and m = 20."
display(dots(runs, MEASURES, BOTH, note=note))
every = steps[steps.index.isin(RIVALS, level="contrast")].rename(RIVALS)
interval_table(every, MEASURES, "every kernel and rank. Recorded runs.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def effect(contrast, measure):
    return steps.xs((contrast, measure), level=("contrast", "measure")).sort_index()


sharpe = effect("Jointness", "sharpe")
best = sharpe["estimate"].idxmax()
short = records.table("joint/windows.csv", "contrast", "measure", "train").sort_index()
short = short.loc["Jointness", "score_gain"]
assert best[0] == "stocks" and short["estimate"].idxmax() == 6
assert effect("Against residuals", RISK).drop("stocks")["estimate"].median() < 0
say(
    most=f"{effect('Jointness', 'score_gain')['estimate'].max():.3f}",
    factors=f"{records.study('stocks').summary()['score_gain'].mean():.1f}",
    short=f"{short['estimate'].max():.2f}",
    best=with_interval(sharpe.loc[best], "+.2f"),
    usual=span(effect("Against residuals", "score_gain")["estimate"], "+.2f"),
    floor=f"{effect('The floor', 'score_gain')['estimate'].max():.2f}",
)

# %% [markdown]
# **Barely.** Over all kernels, ranks and panels, joint estimation raises the score by at most {eval}`say.most`, where having factors at all is worth {eval}`say.factors` on the stocks. It does the most in windows of only six months, with little weight on the mean's
# error, and gains {eval}`say.short` there. Its best case for a portfolio is a Sharpe ratio on the stocks that is higher by {eval}`say.best`, the largest of thirty estimates.
#
# Against the usual two steps, COCO's lead in the score is {eval}`say.usual`, and on the portfolios its safest portfolio is slightly safer. The floor is worth up to {eval}`say.floor`, and two steps can have it too.
# So joint estimation gives a valid matrix in one step, and with a theorem, but not a better forecast. These rivals are our own, so the tie says nothing of published estimators.
#
# ## Does it help with new assets?
#
# COCO needs no past of an asset, because it pools all assets through their covariates. To test that, we hide the past of some assets in each window, and score the forecasts for those alone. A real newcomer has no
# momentum and no beta either, so **we keep only covariates that hold no past returns**: trading volume, age and the macro series for stocks, and size and the place in their sort for portfolios. Your own file keeps all its covariates.
#
# The fair peer is a **cross-sectional regression**, as in commercial risk models, which sees the same covariates. A **market model** sees none, so it takes every newcomer for an average asset and holds 1/N of them.

# %%
honest = unbalanced.without_past_returns(panel)
by_past = remembered(unbalanced.by_past)(honest, floors, TRAIN, tests)

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots with intervals of four models' leads over COCO, for assets without a past. The cross-sectional regression scores better and has less risk on both recorded panels."}} tags=["hide-input"]
gaps = records.table(
    "joint/unbalanced.csv", "panel", "design", "group", "model", "measure"
)
runs = {name: gaps.loc[key].loc["cut"].loc["No past"] for key, name in NAMES.items()}
if "No past" in by_past.index:
    runs["This page"] = by_past.loc["No past"]
note = "Each model minus COCO. A lower volatility is better."
display(dots(runs, ["score_gain", RISK], BOTH, note=note))
designs = {
    "cut": "Months of past left",
    "hidden": "Rows hidden",
    "as they come": "Real months of past",
}
interval_table(
    gaps.rename(designs), ["score_gain", RISK], f"every length of past. {RECORDED}"
)


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def lead(panel, model, measure, sign, design="cut", group="No past"):
    """A recorded interval in words. It must lie on this side of zero."""
    row = gaps.loc[(panel, design, group, model, measure)]
    assert side(row) == sign, (panel, model, row)
    return with_interval(row, "+.1%" if measure == RISK else "+.2f")


REGRESSION, MARKET = "Cross-sectional regression", "Market model"
REAL = {"design": "as they come", "group": "1 to 2"}
lead("stocks", MARKET, RISK, 1), lead("french", MARKET, RISK, 1)
lead("stocks", REGRESSION, RISK, -1), lead("french", REGRESSION, RISK, -1)
lead("french", REGRESSION, "score_gain", 1, "hidden", "95%")
say(
    french=lead("french", MARKET, "score_gain", -1),
    stocks=lead("stocks", MARKET, "score_gain", 0),
    regressed=lead("stocks", REGRESSION, "score_gain", 1),
    regressed_french=lead("french", REGRESSION, "score_gain", 1),
    varying=lead("french", "COCO, varying variances", "score_gain", 1),
    real=lead("stocks", REGRESSION, "score_gain", 1, **REAL),
    variant=lead("stocks", "Our variant", "score_gain", -1, **REAL),
)

# %% [markdown]
# **The covariates help, but a plain regression makes better use of them.** COCO's safest portfolio of newcomers is a little safer than 1/N on both panels. The market model's score differs from COCO's by {eval}`say.french` on the portfolios, and by {eval}`say.stocks` on the stocks, where we cannot tell.
# The regression beats COCO on both counts: its score by {eval}`say.regressed` on the stocks, and by {eval}`say.regressed_french` on the portfolios. In fairness, that peer gives each asset its own variance, and COCO with varying variances gains {eval}`say.varying` of the latter.
#
# The regression also leads when we hide most rows at random, and for real new listings. Among stocks with one or two months of history its lead is {eval}`say.real`. Our own variant fails there, at {eval}`say.variant`.
#
# ## What if the model is wrong?
#
# [The simulation](simulation.py) draws from the model itself. Here we draw 20 to 40 assets a month from four factors, and break one assumption at a time. **These returns are simulated.**
#
# - **Heavy tails.** The shocks are Student's t, with 5 degrees of freedom or with 3. The second lacks the fourth moment that [Lemma 4.2](guarantees.py#the-population-loss) needs.
# - **Clustered volatility.** All shocks share a volatility that persists, so the months are not independent.
# - **Unequal variances.** The idiosyncratic volatility varies fourfold with a covariate, where the study has one.
# - **An omitted factor.** A fifth factor loads on something that no covariate shows.
#
# The theory promises convergence to the model's *best* parameters, whether or not the model is true. So we measure the squared distance from those, and also the squared error of the second moments against the true ones, as a share of their size.

# %%
replications = min(REPLICATIONS, 10) if QUICK else REPLICATIONS
worlds = remembered(misspecified.simulate)([100, 1000], replications)

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Two errors against the sample's length, in six simulated worlds. The distance from the best parameters falls along one line in all of them. The error of the moments levels off in the three worlds where the model is wrong."}} tags=["hide-input"]
wrong = records.table("joint/misspecified.csv", "world", "months")
label = (
    f"Simulated returns · recorded run, {wrong['replications'].iloc[0]} replications"
)
display(pictures.misspecified(wrong, label))
rates = {"Recorded": misspecified.rates(wrong), "This page": misspecified.rates(worlds)}
cells = pd.DataFrame(
    {k: t.apply(with_interval, axis=1, style=".2f") for k, t in rates.items()}
)
table(cells, "the slope of the log distance on log T. Simulated returns.", folded=True)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
error, least = wrong["error"].unstack(), wrong["least_error"].unstack()[100]
assert rates["Recorded"]["estimate"].between(-1.1, -0.9).all()
say(
    rates=span(rates["Recorded"]["estimate"], ".2f"),
    times=f"{error.loc['Tails of t(3)', 10_000] / error.loc['Normal', 10_000]:.0f}",
    clustered=f"{least['Clustered volatility']:.0%}",
    unequal=f"{least['Unequal variances']:.0%}",
    omitted=f"{least['An omitted factor']:.0%}",
)

# %% [markdown]
# **It still converges to the best parameters**, also in the two worlds that the theorem does not cover. The slopes on the left are {eval}`say.rates`, against the theory's −1. But that distance is mostly the error of the mean. With the heaviest tails,
# the second moments' error is {eval}`say.times` times the normal world's at 10,000 months.
#
# **More data do not mend a wrong model.** Even the best parameters miss {eval}`say.clustered` of the second moments if volatility clusters, {eval}`say.unequal` if variances differ, and {eval}`say.omitted` if a factor is omitted. Those sizes follow from our choices.
# The paper's framework has a remedy for each: a covariate that tracks the volatility, varying variances, and more covariates.
#
# ## Things to try
#
# - `TRAIN = 12`. Does joint estimation matter more in a short window?
# - `KERNEL, RANK = "gaussian", 2`. With two features, is there any difference left?
