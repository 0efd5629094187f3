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
# You have an export with returns and characteristics of your own, and want to know which model forecasts it best, with a figure and a table for your paper. This chapter does that job from
# start to end. With prices alone, go to [A portfolio from your prices](portfolio.py). [Files](../book/files.md) lists all formats and options.

# %% tags=["parameters"]
FILE = None  # your export's path; None means a made-up one, with its own bill rate
READING = {"lag": 1, "categories": ["industry"], "standardized": ["tbl"]}
RISKLESS = None  # a CSV of dates and rates in percent a year; None for excess returns
SCREEN, COUNT = "size", 80  # keep so many with the most of this; None keeps all
FACTORS = None  # a file of known factors' returns; None means equal weights
TRAIN = 60  # months in a window
FOLDER = None  # for the results; None means a temporary one

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import tempfile
from pathlib import Path

from coco_book.methods.made_up import crsp_export
from coco_book.presentation import dots, side_by_side, table
from coco_book.running.settings import QUICK
from coco_book.running.source import chosen, located

(folder := Path(FOLDER or tempfile.mkdtemp())).mkdir(parents=True, exist_ok=True)
data = chosen(FILE, FILE and READING, FACTORS, default="synthetic")
path, label = data.name, data.label
if FILE is None and path != "synthetic":  # the whole build was given a file
    READING, SCREEN = data.reading, None
elif FILE is None:
    path, label = folder / "export.csv", "Made-up returns · computed here"
    (export := crsp_export(TRAIN + (28 if QUICK else 72))).to_csv(path, index=False)
    export.groupby("date")["tbl"].first().to_csv(RISKLESS := folder / "bills.csv")

# %% [markdown]
# ## How do I read it?
#
# Our example is **made up**, in CRSP's layout: a row for each stock and month, with delisting returns, three characteristics, an industry code and a bill rate.
# One rule matters above all:
#
# > A row's return is earned **during** the row's period. Its covariates were known **before** that period began.
#
# Most files break it, since they date a covariate at the end of the return's month. `lag` moves the covariates on. `categories` turns a code into dummies.
# `standardized` scales a macro series by its own past. The other covariates become ranks within each month. Read the notes that this prints: they say all that was assumed.

# %%
import pandas as pd

from coco import Panel, datasets

frame = datasets.load(path, **READING).to_frame()
print(*frame.columns, sep=", ")

# %% [markdown]
# One month's lag is enough for prices. **Accounts are published months after their date**, so lag them by four months if they are quarterly and by six if annual. `lag` moves
# every covariate, so shift the accounts yourself if the others are fresh. A covariate that knows its own or a later month's return is refused, but no check can see accounts that are dated too early.
#
# ## Are these excess returns?
#
# **Every model here takes the riskless rate to be zero**, and the reader never subtracts it. With raw returns, a portfolio that borrows gets its money for free, and its Sharpe ratio is too high.
# So we subtract the rate that was known when each month began. Returns that are in excess already need `RISKLESS = None`.

# %%
if RISKLESS is not None:
    rates = pd.read_csv(located(RISKLESS), index_col=0, parse_dates=True).iloc[:, 0]
    began = frame["date"] - pd.offsets.MonthEnd()
    monthly_rate = rates.sort_index().asof(began).to_numpy() / 1200
    frame["ret"] -= monthly_rate
    print(f"Subtracted {12 * monthly_rate.mean():.1%} a year, on average.")

# %% [markdown]
# ## Which stocks do I keep?
#
# **Lag first, and screen afterwards.** A screen on the export itself would use the size at the end of the return's month, and so drop the stocks that had just fallen. After the lag it uses only what was known.
# We then rank again among the stocks that are left.

# %%
if SCREEN is not None:
    place = frame.groupby("date")[SCREEN].rank(ascending=False, method="first")
    frame = frame[place <= COUNT]
levels = frame.drop(columns=["asset", "ret"]).groupby("date").nunique().max()
panel = Panel.from_frame(frame).ranked(levels.index[levels > 2])  # and no dummies
print(panel)

# %% [markdown]
# ## Which model forecasts it best?
#
# We backtest [the models that we recommend](start.py#which-model-should-i-use), and the plain regressions of Fama and MacBeth as a yardstick. `compare` tests each difference on the same months.

# %%
from coco import CMK, Average, Hybrid, backtest, plots, regression_table
from coco_book.methods.peers.fama_macbeth import FamaMacBeth

ours = CMK(floor=1, penalty=0, variance="past")
models = {
    "Fama–MacBeth": FamaMacBeth(),
    "CMK": CMK(),
    "CMK, our variances": ours,
    "Hybrid": Hybrid(),
    "Average": Average([ours, Hybrid()]),
}
results = {
    name: backtest(model, panel, TRAIN, validation=0, forecasts=True)
    for name, model in models.items()
}
plain, *others = results
leads = pd.concat({name: results[name].compare(results[plain]) for name in others})

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots with intervals of four models minus Fama–MacBeth: the score gain, the least volatility, and the Sharpe ratio after costs."}} tags=["hide-input"]
MEASURES = ["score_gain", "min_variance_volatility", "net_sharpe"]
note = "Trades cost 10 basis points, and a lower volatility is better."
dots(leads, MEASURES, f"Each model minus Fama–MacBeth. {label}", note=note)

# %% [markdown]
# A filled dot to the right in the first panel is a model that forecasts better. Expect the score to tell models apart, and the Sharpe ratio to do so seldom. Before you report one, ask [which stocks earned it](trading.py). If your outcome is no return, such as a wage, read `r2_against_mean`,
# since the paper's $R^2$ is against a forecast of zero.
#
# ## Is there an alpha?
#
# `regressions` explains the return of $\Sigma^{-1}\mu$, before costs, by known factors. The intercept is the alpha. That portfolio is highly levered, so its size means little. The stars are [somewhat too generous](asset_pricing.py#is-it-only-the-known-factors).

# %%
factors = None if data.name == "synthetic" else data.factors()
alphas = {name: result.regressions(factors, "hac") for name, result in results.items()}
caption = f"Newey and West's errors are in parentheses. {label}."
table(regression_table(pd.concat(alphas)), caption)

# %% [markdown]
# ## How do I get a figure, a table and the forecasts?
#
# `plots.exhibit` draws any measures over time, as the paper's figures do.

# %% mystnb={"image": {"alt": "Rolling and expanding score gains and Sharpe ratios after costs, with a line for each of five models."}}
figure = plots.exhibit(results, ["score_gain", "net_sharpe"], label=label)
figure.savefig(folder / "figure.pdf")
figure

# %% [markdown]
# `to_latex` sets the measures with their intervals, and needs `\usepackage{booktabs}`. `forecasts` has each stock's forecast and weight in each month, exactly as they were scored.

# %%
against = {name: results[name] for name in others}
latex = results[plain].to_latex(MEASURES, name=plain, against=against, caption=label)
(folder / "table.tex").write_text(latex, "utf-8")
print("\n".join(line[:80] for line in latex.splitlines()[:9]), "...", sep="\n")

forecasts = results["Average"].forecasts
forecasts.to_parquet(folder / "forecasts.parquet")  # where a name stays text
earned = (forecasts["weight"] * forecasts["ret"]).groupby(forecasts["date"]).sum()
pairs = {"Monthly returns": (earned, results["Average"].monthly["mve_return"])}
side_by_side("From the weights", "The backtest", pairs, tolerance=1e-10)

# %% [markdown]
# For a time series of factors, use `CMK().fit(panel).factor_returns_`, whose columns are your covariates. COCO's factors cannot be compared across fits, since each fit picks features of its own.
#
# ## How do I run the rest on my file?
#
# The commands take the same options. The second line writes the 2025 paper's study, with `summary.tex`, or with `--model` another model's backtest. The third builds the book with your file in this chapter, and in the eight that have a setting `DATA`.
# It subtracts no rate and screens nothing, so give it excess returns. The other chapters keep their own data.
#
# ```bash
# python -m coco forecast export.csv --lag --categories industry --model average
# python -m coco study export.csv --lag --categories industry --factors factors.csv
# COCO_DATASET=export.csv COCO_OPTIONS="--lag" COCO_FACTORS=factors.csv make book
# ```

# %% [markdown]
# ## Exercises
#
# :::{admonition} Exercise 1. Choosing without hindsight
# :class: exercise
# Reporting the best of five backtests flatters it. Given a list of models, `backtest` picks one in each window by the score of the `validation` months before the test. Let it choose between `FamaMacBeth()` and `ours`
# on twelve months. Which does it take (see the column `choice`), and how far is its score gain from the better model's?
# :::

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell", "solution"]
both = [FamaMacBeth(), ours]
picked = backtest(both, panel, TRAIN, validation=12, step=3)
print(f"It took our variances in {picked.monthly['choice'].mean():.0%} of the windows.")
print(f"Its score gain is {picked.summary()['score_gain']:.3f}.")
for name, model in zip(["Fama–MacBeth", "Our variances"], both, strict=True):
    alone = backtest(model, panel, TRAIN, validation=12, step=3)
    print(f"{name} alone: {alone.summary()['score_gain']:.3f}")

# %% [markdown]
# :::{admonition} What to conclude
# :class: dropdown conclusion
# Where one model is clearly better, a year of scores finds it, and choosing costs little. The list's result is one that you could have had at the time, so it is the one to report.
# :::
