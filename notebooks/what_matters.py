# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What matters
#
# The paper mentions its floors in half a sentence, only names its pivots, and leaves two weights open. This chapter changes one such
# choice at a time, and tests each change against the baseline on the same months.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
BASELINE = {"kernel": "gaussian", "rank": 20}
CHANGES = [{"seed": 1}, {"pivots": "steady"}, {"lambda_sy": 0.01}]
TRAIN = 96  # months in a window
TESTS = 300  # the panel's last months, about as many as the recorded runs test

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import pandas as pd

from coco import COCO, backtest
from coco_book.evidence import records
from coco_book.presentation import (
    BLUE,
    GREEN,
    GREY,
    HEADINGS,
    RED,
    dots,
    folded,
    interval_table,
    new_figure,
    say,
    side,
    span,
    table,
    with_legend,
)
from coco_book.running.cache import remembered
from coco_book.running.settings import JOBS, step_for
from coco_book.running.source import chosen

# %% [markdown]
# Below, `seed` draws other [pivots](estimator.py#few-features-instead-of-many), the observations on which the features are built. `"steady"` is [our own rule](#the-pivots) for picking them, and `lambda_sy` is the paper's penalty.
# Each change is one backtest, with $\rho$ at the window's median distance and no validation month. `compare` gives its measures minus the
# baseline's.

# %% mystnb={"image": {"alt": "Dot plots with intervals of how each change moves the score gain, the R squared, the Sharpe ratio and the minimum-variance volatility."}}
data = chosen(DATA, READING)
panel = data.load()[-TRAIN - TESTS :]
floors = data.floors


def run(change):
    model = COCO(**{"floors": floors} | BASELINE | change)
    return remembered(backtest)(
        model, panel, TRAIN, validation=0, step=step_for(panel, TRAIN), n_jobs=JOBS
    )


baseline = run({})
names = [", ".join(f"{k} = {v}" for k, v in change.items()) for change in CHANGES]
paired = pd.concat(
    [run(change).compare(baseline) for change in CHANGES],
    keys=names,
    names=["change", "measure"],
)

MEASURES = ["score_gain", "r2", "sharpe", "min_variance_volatility"]
label = f"Each change minus the baseline. {data.label}."
display(dots(paired, MEASURES, label))
interval_table(paired, MEASURES, label)

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
on_stocks = records.label("stocks")
groups = ("floors", "floors-cosine", "seeds", "others", "weights", "validation", "data")
recorded = {
    name: records.table(f"stocks/choices/{name}.csv", "variation", "measure")
    for name in groups
}
collapse = records.table("french/choices/collapse.csv", "rank", "variation", "measure")


def against_baseline(rows, measures, caption, drawn=True, about=None):
    """A picture of the paired differences, folded if it is `about` something, and the values."""
    if drawn:
        changes = rows.drop("Baseline", level="variation", errors="ignore")
        changes = changes[changes["difference"] != 0]
        changes = changes.rename(columns={"difference": "estimate"})
        judged = [name for name in measures if name in [*MEASURES, "net_sharpe"]]
        figure = dots(changes, judged, caption, note="Each minus the baseline.")
        display(folded(figure, about) if about else figure)
    text = [
        HEADINGS[key[-1]][1].format(value) if key[-1] in measures else ""
        for key, value in rows["value"].items()
    ]
    cells = pd.Series(text, rows.index).unstack().loc[rows.index.droplevel(-1).unique()]
    return table(cells[measures], caption, folded=True)


def sign(group, variation, measure):
    """+1 or -1 if the variation's measure is significantly above or below the baseline's, else 0."""
    return side(recorded[group].loc[(variation, measure)])


def value(group, variation, measure):
    return HEADINGS[measure][1].format(
        recorded[group].loc[(variation, measure), "value"]
    )


# %% [markdown]
# The rest of the page shows recorded runs of the same kind. Their baseline is the Gaussian kernel with $m=20$ and the paper's floors, on
# stocks whose **survivors inflate every Sharpe ratio**. There are many tests here, so a few of the
# filled dots are chance.
#
# ## The floors
#
# The paper requires $\lambda_{\min}(U^{\rm sy})\ge10^{-3}$ and $u\ge10^{-6}$. These look like numerical safeguards. The first is really the
# estimator's main regulariser: it forbids any factor to look nearly riskless. How much it binds depends on the scale of the features. The paper leaves their basis open, so what follows is about
# [our choice](estimator.py#what-does-the-paper-leave-open), and the authors' code may behave better.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots with intervals of how other floors change each measure."}} tags=["hide-input"]
against_baseline(
    pd.concat({"Cosine": recorded["floors-cosine"], "Gaussian": recorded["floors"]}),
    ["score_gain", "predicted_sharpe", "sharpe", "min_variance_volatility"],
    f"The paper's floors, and two others. {on_stocks}.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
bare, papers = "No eigenvalue floor", "The paper's floors"
assert (
    sign("floors", bare, "score_gain")
    == sign("floors-cosine", bare, "score_gain")
    == -1
)
assert (
    sign("floors-cosine", bare, "sharpe") == -1 and sign("floors", bare, "sharpe") == 0
)
assert sign("floors", bare, "min_variance_volatility") == 0
say(
    with_floor=value("floors-cosine", "Baseline", "sharpe"),
    without=value("floors-cosine", bare, "sharpe"),
    collapsed=f"{collapse.loc[(40, papers, 'on_floor'), 'value']:.0%}",
    ruined=f"{collapse.loc[(40, papers, 'score_gain'), 'value']:.0f}",
    mended=f"{collapse.loc[(40, 'Baseline', 'score_gain'), 'value']:.2f}",
    bound=value("floors", "Automatic floors", "on_floor"),
)

# %% [markdown]
# Without it the score is worse for both kernels, and the cosine kernel's Sharpe ratio falls from {eval}`say.with_floor` to
# {eval}`say.without`. The floor may have a price. It overstates the risk of small factors, and the minimum-variance portfolio was far
# calmer without it, but that gain is too uneven over time to be significant.
#
# On portfolios the paper's floors fail at high ranks. The eigenvalue floor forces variance into every feature. Where the true idiosyncratic
# variance is small, least squares makes room by pushing $u$ down to $10^{-6}$. The squared loss barely notices, but the score divides by $u$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
against_baseline(
    collapse.rename({"Baseline": "Automatic floors"}).rename(
        lambda rank: f"m = {rank}", level="rank"
    ),
    ["on_floor", "score_gain", "sharpe"],
    f"The cosine kernel under both floors. {records.label('french')}.",
    drawn=False,
)

# %% [markdown]
# At $m=40$, $u$ collapses in {eval}`say.collapsed` of the windows, and the score gain is {eval}`say.ruined` instead of {eval}`say.mended`.
# That is why the default floors come from the data, and why a fit that sits on the paper's floor warns. The automatic floor on $u$ is
# itself an estimate of the residual variance, and it binds in {eval}`say.bound` of the stocks' windows. So with `floors="auto"`, $u$ is
# mostly that estimate, and not the paper's least-squares one.
#
# ## The pivots
#
# Random pivots make the estimate random. We reran the baseline with ten seeds, and with two rules that pick the pivots themselves. Greedy
# pivots take the largest remaining error. `pivots="steady"` is our own: one pivot at the centre of the window's covariates, and one a step along
# each principal axis. Their features span nearly the kernel's leading directions, and move little from month to month.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "A scatter plot of the Sharpe ratio against the score gain, with one dot for each seed, marks for greedy and steady pivots, and a line for equal weights."}} tags=["hide-input"]
seeds, others = (recorded[group]["value"].unstack() for group in ("seeds", "others"))
figure, ax = new_figure(on_stocks)
ax.plot(
    seeds["score_gain"],
    seeds["sharpe"],
    "o",
    color=GREEN,
    label="Random pivots, ten seeds",
)
for rule, marker, colour in ("Greedy pivots", "s", RED), ("Steady pivots", "D", BLUE):
    ax.plot(
        *others.loc[rule, ["score_gain", "sharpe"]], marker, color=colour, label=rule
    )
ax.axhline(seeds["equal_sharpe"].iloc[0], color=GREY, ls="--", label="1/N")
ax.set(xlabel="Score gain per asset", ylabel="Realised Sharpe (annual)")
with_legend(figure)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
assert seeds["score_gain"].idxmin() == "Baseline"
assert others.loc["Greedy pivots", "trace_error"] > seeds["trace_error"].max()
assert others.loc["Greedy pivots", "score_gain"] > seeds["score_gain"].max()
say(
    seed_sharpe=span(seeds["sharpe"], ".2f"),
    seed_gain=span(seeds["score_gain"], ".3f"),
    random_error=f"{seeds['trace_error'].mean():.3f}",
    greedy_error=value("others", "Greedy pivots", "trace_error"),
)

# %% [markdown]
# The score gain stays within {eval}`say.seed_gain`, but the Sharpe ratio runs from {eval}`say.seed_sharpe`. Any single Sharpe ratio in this
# book, and in the paper if its pivots are random, is one draw from such a spread. Greedy pivots favour outliers and leave a larger trace
# error, {eval}`say.greedy_error` against {eval}`say.random_error`, yet they score above every seed. They need a pass over the window for each
# pivot.
#
# The book's seed has the lowest score of the ten. That flatters the variations that choose other pivots: these two rules, and below those of
# the kernel, of $\rho$ and of the data. The penalties, the diagonal $V$ and the two weights keep the baseline's pivots.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
pivot_rules = ["Greedy pivots", "Steady pivots"]
against_baseline(
    recorded["others"].loc[["Baseline", *pivot_rules]],
    [*MEASURES, "net_sharpe", "turnover", "min_variance_turnover"],
    f"Three ways to choose pivots. Costs are 0.1% of what is traded. {on_stocks}.",
    about="how other rules for the pivots change each measure.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
steady, alike = pivot_rules[1], records.table("stocks/choices/steadiness.csv", "date")
assert alike["steady"].min() > 1 - 1e-9
assert sign("others", steady, "min_variance_volatility") == 1
assert not any(
    sign("others", steady, measure)
    for measure in ("score_gain", "sharpe", "net_sharpe")
)
say(
    alike=span(alike["random"], ".2f"),
    median_alike=f"{alike['random'].median():.2f}",
    trades=value("others", steady, "min_variance_turnover"),
    traded=value("others", "Baseline", "min_variance_turnover"),
    steady_error=value("others", steady, "trace_error"),
)

# %% [markdown]
# In one window of each year, two seeds' cMVE weights correlate {eval}`say.alike`, with a median of {eval}`say.median_alike`. Steady pivots
# give the same weights for any seed, and the least trace error, {eval}`say.steady_error`. In this sample the minimum-variance portfolio then trades
# {eval}`say.trades` a month in place of {eval}`say.traded`, but is somewhat more volatile. The cMVE portfolio's higher Sharpe ratio is not significant.
#
# ## Validation
#
# The paper tunes one thing: each month it picks $\rho$ by the score of a single validation month. Here the baseline is that rule, on
# [our grid of five values](data.py#one-window-by-hand), against two rules that tune nothing.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
against_baseline(
    recorded["validation"].rename({"Baseline": "Validated ρ"}),
    MEASURES,
    f"Three ways to set ρ. {on_stocks}.",
    about="how other rules for the kernel's scale change each measure.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
rho = records.table("stocks/choices/rho.csv")
at_20 = rho.loc[rho["rank"] == 20, "multiple"]
rules = recorded["validation"].index.unique("variation")
assert not any(
    sign("validation", rule, measure) for rule in rules for measure in MEASURES
)
say(
    ends=f"{rho['multiple'].isin([0.25, 4]).mean():.0%}",
    switches=f"{(at_20.diff().dropna() != 0).mean():.0%}",
)

# %% [markdown]
# We cannot tell that validation beats a fixed $\rho$ on any of these measures, and it costs five fits for one. One month is a noisy judge:
# {eval}`say.ends` of its choices lie at the ends of the grid, and at $m=20$ the choice changes in {eval}`say.switches` of the months. A
# longer validation period, which `backtest` allows, might do better.
#
# ## Weights, kernels and penalties
#
# The baseline weights a month's loss by $w(N)=1/N$, and the mean by $\nu_0=1$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
against_baseline(
    pd.concat(
        [
            recorded["weights"],
            recorded["others"].drop(["Baseline", *pivot_rules], level="variation"),
        ]
    ),
    MEASURES,
    f"One change at a time. Every row's R² weights months by 1/N. {on_stocks}.",
    about="how other weights, kernels and penalties change each measure.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
assert not any(
    sign("weights", w, measure)
    for w in ("w(N) = 1", "w(N) = 1/N²")
    for measure in MEASURES
)
assert sign("weights", "ν₀ = 100", "sharpe") == -1
assert not any(
    sign("others", k, "score_gain") for k in ("Laplace kernel", "Inverse multiquadric")
)
assert not any(
    sign("others", p, "score_gain") for p in others.index if p.startswith("λ")
)
assert sign("others", "Diagonal V", "min_variance_volatility") == 1

# %% [markdown]
# - **$w(N)$** changes nothing that we can detect, although the loss has $N^2$ terms and so large months dominate it under $1/N$ too.
# - **$\nu_0$** hardly moves the score. A large one fits the mean more closely, and lowers the Sharpe ratio.
# - **The Laplace and inverse multiquadric kernels** score like the Gaussian one, as the paper's footnote says. Their portfolios can differ,
#   since the same floor means something else for features of another scale.
# - **The penalties** that we tried do not change the score on these stocks significantly. On other data they can, as the first picture of this page may show.
# - **A diagonal $V$** gives a far worse minimum-variance portfolio, because it ignores the correlations that hedging needs.
#
# ## Preparing the data
#
# The baseline takes 0.3 times each macro series' z-score, and caps returns at 300%.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
against_baseline(
    recorded["data"].drop("Returns not capped", level="variation"),
    MEASURES,
    f"The baseline has a macro scale of 0.3 and returns capped at 300%. {on_stocks}.",
    about="how other preparations of the data change each measure.",
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
assert sign("data", "Macro scale 1", "score_gain") == -1
assert not any(sign("data", "No macro series", measure) for measure in MEASURES[:3])
uncapped = recorded["data"].loc[("Returns not capped", "score_gain"), "value"]
say(uncapped=f"{uncapped:,.0f}")

# %% [markdown]
# We find no gain from the macro series, and at full scale they lower the score. A window has only 96 observations of them, however many
# stocks it holds. We kept the scale that we had fixed before this run.
#
# Without the cap, a few bad ticks enter both the fits and the months that score them, and the score gain is {eval}`say.uncapped`. The loss is quartic in
# returns, so clean your data first.
#
# ## Takeaways
#
# - The eigenvalue floor is a regulariser. Use the paper's floors only on monthly decimal returns of single stocks.
# - Report Sharpe ratios over several seeds, or use steady pivots. The score is far steadier, and the better guide.
# - Neither validation nor $w(N)$ made a difference that we could detect.
#
# ## Things to try
#
# - `CHANGES = [{"floors": "paper"}, {"floors": (0, 1e-6)}]`. Does $u$ collapse on this panel?
# - `BASELINE = {"kernel": "cosine", "rank": 5}`. Does the seed matter less with fewer pivots?
# - `DATA = "synthetic"`, a larger and unbalanced panel of simulated stocks.
