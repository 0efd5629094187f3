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
# The paper's title has two parts: *joint* estimation, and *unbalanced* panels. The paper proves consistency and finite-sample bounds, which it notes that earlier
# sequential estimators lack. It tests against a model without factors, and does not claim to forecast better than two steps, or than other risk models. Those are a
# referee's first questions, so we ask them here, and then ask what becomes of the theory if the model is wrong. This chapter is not in the paper.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
KERNEL, RANKS = "cosine", [5, 20]
TRAIN = 96
TESTS = 30  # months, spread over the panel; None tests every month
HIDDEN = [0.8]  # shares of a window's rows
REPLICATIONS = 100

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import COCO
from support import misspecified, pictures, records, two_steps, unbalanced
from support.cache import remembered
from support.display import say, side_by_side, span, table, tabs
from support.dots import dots
from support.settings import QUICK
from support.source import chosen
from support.verdicts import interval_table, with_interval

data = chosen(DATA, READING)
panel, floors = data.load(), data.floors
count = min(14 if QUICK else TESTS or len(panel), len(panel) - TRAIN)
tests = np.linspace(TRAIN, len(panel) - 1, count).astype(int)
RISK = "min_variance_volatility"
here = f"{data.label}, {count} test months"


def show(runs, measures, alt, note):
    """Each run's dots in a tab, and its numbers folded below."""
    figures = {
        name: dots(series, measures, label, note=note)
        for name, (series, label) in runs.items()
    }
    display(tabs(figures, alt))
    for name, (series, label) in runs.items():
        display(interval_table(pd.concat(series), measures, f"{name}. {label}."))


def by(rows, level):
    return {key: rows.xs(key, level=level) for key in rows.index.unique(level)}


def tally(rows, measure):
    """In how many rows the interval lies above zero, and below."""
    rows = rows.xs(measure, level="measure")
    above, below = (rows["low"] > 0).sum(), (rows["high"] < 0).sum()
    counts = [f"{w} in {n}" for w, n in (("higher", above), ("lower", below)) if n]
    return f"{' and '.join(counts) or 'different in none'} of {len(rows)}"


# %% [markdown]
# ## Does joint estimation help?
#
# ### The loss separates
#
# Write [the parameters](estimator.py#the-convex-form) as $b$ for the mean, $V$ for the factors' second moments, and $u$ for the idiosyncratic variance. A month's loss is
#
# $$
# \frac2N\,\lVert x-\Phi b\rVert^2+\frac1N\,\lVert xx^\top-\Phi V\Phi^\top-uI\rVert_F^2 .
# $$
#
# The first term has only $b$, and the second only $V$ and $u$. Left alone, they are two regressions: pooled least squares of the returns, and least squares of
# their products. Only the constraint $V-bb^\top\succeq0$ ties them, with the floor on the eigenvalues that tightens it. We check the split on one month, and
# then set COCO's $b$ beside that of least squares.

# %%
window = panel[-TRAIN:]
model = COCO(KERNEL, min(RANKS), floors=floors).fit(window)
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

# %% [markdown]
# ### Against two steps
#
# If the two regressions happen to satisfy the constraint, they *are* COCO. If not, a two-step estimator must do something about it. We try three ways, all on
# COCO's own features and with its floors.
#
# | Estimator | Its mean | Its covariance |
# |---|---|---|
# | Mean first | Least squares | COCO's constrained problem, with that mean held fixed |
# | Repaired | Least squares | The regression of the products, with its eigenvalues then raised to the floor |
# | Residuals | Least squares | The same repair, of a regression of the *residuals'* products |
#
# COCO minus *mean first* is the effect of **jointness** alone. *Mean first* minus *repaired* is the effect of **the constraint**, imposed in the fit and not after it.
# COCO minus COCO without an eigenvalue floor is the effect of **the floor**. The recorded runs test every month. A Gaussian kernel takes its scale from the window.

# %%
settings = {m: {"kernel": KERNEL, "rank": m, "floors": floors} for m in RANKS}
compare = remembered(two_steps.compare)
live = {(KERNEL, m): compare(panel, s, TRAIN, tests) for m, s in settings.items()}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
binding = records.table("joint/binding.csv", "panel", "kernel", "rank")
ranks = pd.DataFrame({m: shares for (_, m), (_, shares) in live.items()}).T
shares = pd.concat({"Recorded": binding.groupby("rank").mean(), "This page": ranks})
shares.columns = [
    "V − bb′ has a negative eigenvalue",
    "One is below the floor",
    "Σ is not positive definite",
    "COCO's means differ by",
]
table(
    shares.rename("m = {}".format, level=1),
    "Two plain regressions: shares of the windows, and the median difference. "
    f"Recorded: averages over three panels and both kernels. This page: {here}.",
    "{:.1%}",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
high = binding.query("rank >= 10")
say(
    slack=span(1 - binding.xs(2, level="rank")["below_floor"], ".0%"),
    indefinite=f"{high['indefinite'].min():.0%}",
    invalid=span(high["invalid"], ".0%"),
)

# %% [markdown]
# **The constraint binds at the ranks that matter, and the guarantee is real.** At $m=2$ it is slack in {eval}`say.slack` of the windows. From $m=10$ on, the plain regressions break it in at least
# {eval}`say.indefinite`, and next month's $\Sigma$ is then no covariance matrix in {eval}`say.invalid`. COCO's always is. What does that buy over a repair?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
steps = records.table(
    "joint/steps.csv", "panel", "kernel", "rank", "contrast", "measure"
)
runs = {f"Recorded {n}": (t, records.label(n)) for n, t in by(steps, "panel").items()}
runs["This page's run"] = pd.concat({key: t for key, (t, _) in live.items()}), here
effects = ["Jointness", "The constraint", "The floor"]
show(
    {
        name: ({k: by(rows, "contrast")[k] for k in effects}, label)
        for name, (rows, label) in runs.items()
    },
    ["score_gain", "sharpe", RISK],
    "Dot plots of the effects of jointness, the constraint and the floor, by rank.",
    "A higher score gain and Sharpe ratio are better.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
contrasts = by(steps.sort_index(), "contrast")
jointness = by(contrasts["Jointness"], "measure")
where, kernel, rank = best = jointness["sharpe"]["estimate"].idxmax()
stocks, ours = (
    contrasts["The floor"].loc["stocks"],
    contrasts["The floor"].drop("stocks"),
)
assert where == "stocks"


def largest(rows, measure):
    return rows.xs(measure, level="measure")["estimate"].abs().max()


say(
    joint_score=tally(contrasts["Jointness"].drop("stocks"), "score_gain"),
    joint_loss=f"{max(-jointness['score_gain']['estimate'].min(), 1e-4):.4f}",
    joint_stocks=tally(contrasts["Jointness"].loc["stocks"], "score_gain"),
    joint_most=f"{largest(contrasts['Jointness'], 'score_gain'):.3f}",
    joint_sharpe=tally(contrasts["Jointness"], "sharpe"),
    best=with_interval(jointness["sharpe"].loc[best], "+.2f"),
    which=f"the {kernel} kernel at m = {rank}",
    rival=with_interval(contrasts["Against residuals"].loc[(*best, "sharpe")], "+.2f"),
    favour=(jointness["sharpe"].loc["stocks", "estimate"] > 0).sum(),
    fit_score=tally(contrasts["The constraint"], "score_gain"),
    fit_risk=tally(contrasts["The constraint"].drop("stocks"), RISK),
    fit_most=f"{100 * largest(contrasts['The constraint'].drop('stocks'), RISK):.1f}",
    residual_score=tally(contrasts["Against residuals"], "score_gain"),
    residual_risk=tally(contrasts["Against residuals"], RISK),
    our_score=f"{largest(ours, 'score_gain'):.2f}",
    our_risk=f"{100 * largest(ours, RISK):.0f}",
    paper_score=f"{largest(stocks, 'score_gain'):.3f}",
    paper_sharpe=tally(stocks, "sharpe"),
)

# %% [markdown]
# "Higher" and "lower" count the recorded settings whose 95% interval excludes zero. The settings share their months, so they are not separate tests.
#
# - **Jointness helps the score, by very little**: at most {eval}`say.joint_most` per asset. The gain is {eval}`say.joint_score` on the portfolios, where a loss is below {eval}`say.joint_loss`. On the stocks it is {eval}`say.joint_stocks`.
# - **Its best case is the Sharpe ratio on the stocks**, where {eval}`say.favour` of the ten estimates favour it. The largest is {eval}`say.best`, for {eval}`say.which`;
#   against *residuals* that fit gains {eval}`say.rival`. Over all panels the Sharpe ratio is {eval}`say.joint_sharpe`.
# - **The constraint lowers risk slightly, on the portfolios.** There the minimum-variance volatility is {eval}`say.fit_risk`, by at most {eval}`say.fit_most` points a year. Over all panels the score gain is {eval}`say.fit_score`.
# - **The usual two steps do about as well.** Against *residuals*, COCO's volatility is {eval}`say.residual_risk`, and its score gain {eval}`say.residual_score`.
# - **The floor matters more than jointness.** The paper's, on the stocks, adds at most {eval}`say.paper_score` to the score, and makes the Sharpe ratio {eval}`say.paper_sharpe`.
#   Ours, on the portfolios, adds up to {eval}`say.our_score` to the score, and up to {eval}`say.our_risk` points to the volatility. Two steps can have the same floor.
#
# ### Where jointness wins most
#
# The second moments can teach the mean most where the mean is least sure: in short windows, and when its error has a small weight $\nu_0$ in the loss. The paper's is 1.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
short = records.table(
    "joint/windows.csv", "contrast", "panel", "mean_weight", "train", "measure"
)
short = short.rename("{} months".format, level="train")
short = short.rename("ν₀ = {:g}".format, level="mean_weight")
show(
    {
        f"Recorded {n}": (by(rows, "mean_weight"), records.label(n))
        for n, rows in by(short.xs("Jointness"), "panel").items()
    },
    ["score_gain", "sharpe"],
    "Dot plots of the effect of jointness, by the window's length and the mean's weight.",
    "COCO minus mean first, cosine kernel, m = 10.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
gains = short.xs("score_gain", level="measure").sort_index()
name, weight, months = top = gains.loc["Jointness", "estimate"].idxmax()
assert months == "6 months" and weight != "ν₀ = 1"
say(
    short=with_interval(gains.loc[("Jointness", *top)], "+.3f"),
    setting=f"on the panel {name}, with {months} and {weight}",
    residuals=with_interval(gains.loc[("Against residuals", *top)], "+.3f"),
    plain=with_interval(gains.loc["Jointness", name, "ν₀ = 1", months], "+.4f"),
    loses=with_interval(gains.loc["Against residuals", name, "ν₀ = 1", months], "+.3f"),
    short_sharpe=tally(short.xs("Jointness"), "sharpe"),
)

# %% [markdown]
# **It wins most in the shortest windows.** The largest score gain is {eval}`say.short`, {eval}`say.setting`, and {eval}`say.plain` at the paper's $\nu_0$. Against *residuals*, those two fits gain
# {eval}`say.residuals` and {eval}`say.loses`. Against *mean first*, the Sharpe ratio is {eval}`say.short_sharpe`.
#
# So joint estimation gives a valid matrix in one step, and forecasts about as well as two repaired steps. Those rivals are built from COCO's own features, loss and floors, and have no theorem.
# The tie says nothing of published sequential estimators.
#
# ## Does it help where panels are unbalanced?
#
# COCO needs no past of an asset, for it pools all assets through their covariates. [Our contest](comparison.py) hides that strength: it scores only assets with twelve months of
# history. Here we score all of them. In each window we draw half of the assets at random and cut their pasts to 0, 2, 6 or 24 months. Every model is fitted to what is left.
#
# | Model | What it does | For a newcomer |
# |---|---|---|
# | COCO | The paper's estimator, with the Gaussian kernel and $m=20$ | Its covariates |
# | COCO, own variances | The same, with an idiosyncratic variance that depends on the covariates, $m^{\rm id}=5$, and our automatic floors. The paper's theory covers this, and its study leaves it out. | Its covariates |
# | Own past | A market model with shrunk residual correlations, like the contest's best peers | The average asset |
# | Cross sections | Factors from each month's regression on the covariates, as in commercial risk models, and each asset's own residual variance | Its covariates |
# | Our variant | `COCO(weighted=True)` | Its covariates |
#
# The contest is not even. COCO's scale is the window's median distance, where the paper validates it, and $m=20$ is the Gaussian kernel's best score in both [recorded studies](statistical_performance.py).
# The two peers weight recent months more, and raise own variances by a fifth. The regression has a factor for every covariate. The recorded runs test 120 months, and stocks "as they come" all of them.

# %%
by_past = remembered(unbalanced.by_past)(panel, floors, TRAIN, tests)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
gaps = records.table(
    "joint/unbalanced.csv", "panel", "design", "group", "model", "measure"
)
MEASURES = ["score_gain", RISK]


def against_coco(design, live, alt, note):
    runs = {
        f"Recorded {n}": (by(gaps.xs(n).xs(design), "model"), records.label(n))
        for n in records.PANELS
    }
    if design == "cut":
        rows = gaps.xs("stocks").xs("as they come")
        runs["Stocks as they come"] = by(rows, "model"), records.label("stocks")
    show(runs | {"This page's run": (by(live, "model"), here)}, MEASURES, alt, note)


against_coco(
    "cut",
    by_past,
    "Dot plots of four models' leads over COCO, by the length of an asset's past.",
    "Each model minus COCO, by the months of an asset's past.",
)


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def lead(panel, design, group, model, measure="score_gain", sign=1):
    """A recorded interval in words. It must have this sign, or with 0 include zero."""
    row = gaps.loc[(panel, design, group, model, measure)]
    assert sign == int(row["low"] > 0) - int(row["high"] < 0)
    return (
        with_interval(100 * row, ".1f")
        if measure == RISK
        else with_interval(row, "+.2f")
    )


regressed = gaps.xs("cut", level="design").xs("Cross sections", level="model")
regressed = regressed.xs("score_gain", level="measure")
assert (regressed["low"] > 0).all()
for name in records.PANELS:
    lead(name, "cut", "12 to 35", "Own past")
    scores = records.study(name).summary().loc["gaussian", "score_gain"]
    assert scores.idxmax() == 20
say(
    french_new=lead("french", "cut", "No past", "Own past", sign=-1),
    stocks_new=lead("stocks", "cut", "No past", "Own past", sign=0),
    french_risk=lead("french", "cut", "No past", "Own past", MEASURES[1]),
    stocks_risk=lead("stocks", "cut", "No past", "Own past", MEASURES[1]),
    regressed=span(regressed["estimate"], ".2f"),
    regressed_new=lead("stocks", "cut", "No past", "Cross sections"),
    variances=lead("stocks", "cut", "No past", "COCO, own variances"),
    young_own=lead("stocks", "as they come", "1 to 2", "Own past"),
    no_gain=lead("french", "cut", "No past", "COCO, own variances", sign=0),
    young_none=lead("stocks", "as they come", "No past", "Own past", sign=0),
    young_ours=lead("stocks", "as they come", "1 to 2", "Our variant", sign=0),
)

# %% [markdown]
# **For assets without a past, COCO gives safer portfolios than a model of own pasts.** That model's minimum-variance portfolio of newcomers has a higher annual volatility, by {eval}`say.stocks_risk` percentage points on the stocks and
# {eval}`say.french_risk` on the French portfolios. Its score gain differs by {eval}`say.french_new` on the portfolios, and on the stocks we cannot tell, at {eval}`say.stocks_new`. From twelve months
# of history on, it scores better than COCO on both.
#
# **The credit belongs to the covariates, and other models can use them.** The regression on cross sections scores better than COCO at every length of past on both panels, by {eval}`say.regressed`.
# For the stocks' newcomers its lead is {eval}`say.regressed_new`, and COCO's own varying idiosyncratic variance gains {eval}`say.variances`. So there the paper's own framework closes much of the gap. On the portfolios we see no such gain, at {eval}`say.no_gain`.
#
# Our cut is kind to every model that uses covariates, for those still summarise the hidden past. A real newcomer has no past returns to make covariates from, and is riskier than most. On the
# stocks as they come, with one or two months of history, *own past* leads COCO by {eval}`say.young_own`, and our variant's lead is {eval}`say.young_ours`. With no history we cannot tell, at {eval}`say.young_none` for *own past*. The paper's covariates include accounts, which a newcomer does have.
#
# Next we hide rows at random, all over the window, and score every asset.

# %%
by_share = remembered(unbalanced.by_share)(panel, floors, TRAIN, tests, HIDDEN)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
against_coco(
    "hidden",
    by_share,
    "Dot plots of four models' leads over COCO, by the share of rows that is hidden.",
    "Each model minus COCO, by the share of rows hidden.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
lead("stocks", "hidden", "95%", "Own past", sign=0)
lead("stocks", "hidden", "95%", "Own past", RISK, sign=-1)
say(
    none=lead("french", "hidden", "0%", "Own past"),
    most=lead("french", "hidden", "95%", "Own past", sign=-1),
    stocks_none=lead("stocks", "hidden", "0%", "Own past"),
    stocks_many=lead("stocks", "hidden", "80%", "Own past"),
    regressed_most=lead("french", "hidden", "95%", "Cross sections"),
)

# %% [markdown]
# **On the portfolios, gaps cost COCO less than they cost a model of own pasts.** That model's lead in score is {eval}`say.none` with no row hidden, and {eval}`say.most` with 95% hidden. On the stocks it goes
# from {eval}`say.stocks_none` to {eval}`say.stocks_many` at 80%. At 95% the stocks' scores are too noisy to rank, and *own past* still has the safer portfolio. The regression on cross sections keeps
# its lead on the portfolios, at {eval}`say.regressed_most`.
#
# ## What if the model is wrong?
#
# [The simulation](simulation.py) draws from the model itself. Here we draw 20 to 40 assets a month from four factors on known features, and change one thing at a time. **These returns are simulated.**
#
# | World | What changes | Which assumption it breaks |
# |---|---|---|
# | Tails of t(5) | All shocks are Student's t with 5 degrees of freedom | The exponential moments that the third part of [Theorem 4.3](guarantees.py#the-main-theorem) asks for, which normal returns lack too. Fourth moments exist, and every month has $N>m$. |
# | Tails of t(3) | The same with 3 | The finite fourth moment of Lemma 4.2 |
# | Clustered volatility | All shocks share a log volatility with a persistence of 0.9 | That months are independent, and that the covariates carry all conditioning information |
# | Unequal variances | The idiosyncratic volatility varies fourfold with a covariate | No theorem's, but the study's choice of one $u$ |
# | An omitted factor | A fifth factor loads on a trait that no covariate shows | No theorem's, but the model's: the covariates do not span the factors |
#
# With independent months, finite fourth moments and identified parameters, the theorem promises convergence to the model's *best parameters*, whether or not the model is true. So we measure two things: the squared distance of $(b,V,u)$ from those parameters, and the squared error of the
# implied second moments against the true conditional ones, as a share of their size. We show medians, since under t(3) the distance has no mean.

# %%
replications = min(REPLICATIONS, 10) if QUICK else REPLICATIONS
worlds = remembered(misspecified.simulate)([100, 1000], replications)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
wrong = records.table("joint/misspecified.csv", "world", "months")
runs = {"Recorded run": wrong, "This page's run": worlds}
figures = {
    name: pictures.misspecified(
        rows,
        f"Simulated returns · {name.lower()}, {rows['replications'].iloc[0]} replications",
    )
    for name, rows in runs.items()
}
display(
    tabs(figures, "Two errors against the sample's length, in six simulated worlds.")
)
rates = misspecified.rates(wrong)
table(
    pd.DataFrame(
        {
            "Rate of the distance": rates.apply(with_interval, axis=1, style=".2f"),
            "Moments' error, T = 100": wrong["error"].xs(100, level="months"),
            "T = 10,000": wrong["error"].xs(10_000, level="months"),
            "At the best parameters": wrong["least_error"].xs(100, level="months"),
        }
    ).loc[rates.index],
    "The rate is the slope of the log median on log T. Simulated returns · recorded run.",
    "{:.2%}",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
error, least = wrong["error"].unstack(), wrong["least_error"].unstack()[100]
heavy = np.log(error[10_000] / error[100]) / np.log(100)
assert rates["estimate"].between(-1.1, -0.9).all()
say(
    rates=span(rates["estimate"], ".2f"),
    heavy=f"{heavy['Tails of t(3)']:.2f}",
    times=f"{error.loc['Tails of t(3)', 10_000] / error.loc['Normal', 10_000]:.0f}",
    clustered=f"{least['Clustered volatility']:.0%}",
    unequal=f"{least['Unequal variances']:.0%}",
    omitted=f"{least['An omitted factor']:.0%}",
    sampling=f"{error.loc['Normal', 100]:.0%}",
)

# %% [markdown]
# **The estimator converges to the best parameters in every world**, also in the two that the theorem does not cover. The rates are {eval}`say.rates`, against the theory's −1. But that distance is mostly the error of $b$, which needs only two moments. Under t(3) the error of the second moments
# falls with a slope of {eval}`say.heavy`, near the −2/3 that such tails allow, and is {eval}`say.times` times the normal world's at 10,000 months.
#
# **More data do not mend a wrong model.** Even the best parameters leave {eval}`say.clustered` of the second moments' squared size unexplained if volatility clusters, {eval}`say.unequal` if variances differ, and {eval}`say.omitted` if a factor is omitted. The sampling error of 100
# normal months is {eval}`say.sampling`. These sizes follow from our choices, and any estimator on the same inputs would share the first and the last. The paper's framework has a remedy for each: a covariate that tracks the volatility, $m^{\rm id}>1$, and more covariates.
#
# ## Things to try
#
# - `TRAIN = 12`. Does jointness matter more in a short window?
# - `KERNEL, RANKS = "gaussian", [2]` with `HIDDEN = [0.5]`. With two features, how often is the constraint slack?
