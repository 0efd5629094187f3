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
# You have an export from CRSP with characteristics of your own, and want a table for your paper and a file of forecasts. This chapter does that job from
# start to end. With prices alone, go to [A portfolio from your prices](portfolio.py). [Files](../book/files.md) lists all formats and options.

# %% tags=["parameters"]
FILE = None  # your export's path; None means a made-up one
READING = {"lag": 1, "categories": ["industry"], "standardized": ["tbl"]}
TRAIN = 60  # months in a window
FOLDER = None  # for the results; None means a temporary one

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from coco import CMK, COCO, backtest, datasets
from coco_book.methods.made_up import crsp_export
from coco_book.presentation import dots, say, side_by_side, with_interval
from coco_book.running.settings import QUICK
from coco_book.running.source import located

folder = Path(FOLDER or tempfile.mkdtemp())
folder.mkdir(parents=True, exist_ok=True)
path, label = folder / "export.csv", "Made-up returns · computed here"
if FILE is None:
    crsp_export(months=TRAIN + (28 if QUICK else 84)).to_csv(path, index=False)
else:
    path, label = Path(located(FILE)), f"{Path(FILE).name} · computed here"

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
panel = datasets.load(path, **READING)
print(panel, panel.columns, sep="\n")

# %% [markdown]
# One month's lag is enough for prices. **Accounts are published months after their date**, so lag them by four months if they are quarterly and by six if annual. `lag` moves
# every covariate, so shift the accounts yourself if the others are fresh. A warning names a covariate that knows its own or a later month's return, but it catches only gross cases.
#
# ## Which model should I report?
#
# Picking the best of several backtests afterwards would flatter it. Given a list, `backtest` picks in each window, by the score of the twelve months before the test.
# We set that beside the 2025 paper's default.

# %%
candidates = [COCO(rank=5), COCO(rank=10), CMK(floor=1, penalty=0, variance="past")]
tuned = backtest(candidates, panel, TRAIN, validation=12, forecasts=True)
paper = backtest(COCO(), panel, TRAIN, validation=12)
print(tuned.monthly["model"].value_counts().to_string())

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Dot plots with intervals of the score gain, the R squared and the Sharpe ratio after costs, for the tuned list and for the paper's default."}} tags=["hide-input"]
both = pd.concat({"Tuned": tuned.intervals(), "COCO()": paper.intervals()})
say(lead=with_interval(tuned.compare(paper).loc["score_gain"], "+.3f"))
dots(both, ["score_gain", "r2", "net_sharpe"], label)

# %% [markdown]
# To compare two models, test their difference on the same months: `tuned.compare(paper)` gives {eval}`say.lead` for the score gain. Any object of your own with `fit(panel)` and
# `predict(covariates)` can join the list, if it returns `Moments.from_factors(...)`. If your outcome is no return, such as a wage, read `r2_against_mean`, since the paper's $R^2$ is against a forecast of zero.
#
# ## How do I get the table and the forecasts?
#
# `to_latex` sets the measures with their intervals. It needs `\usepackage{booktabs}`.

# %%
latex = tuned.to_latex(
    ["r2", "score_gain", "net_sharpe"],
    name="Tuned",
    against={"COCO": paper},
    caption=label,
)
(folder / "table.tex").write_text(latex, "utf-8")
print(latex)

# %% [markdown]
# `tuned.forecasts` has each stock's forecast and weight in each month, exactly as they were scored. The weights give back the portfolio's returns.

# %%
forecasts = tuned.forecasts
forecasts.to_csv(folder / "forecasts.csv", index=False)

earned = (forecasts["weight"] * forecasts["ret"]).groupby(forecasts["date"]).sum()
pairs = {"Monthly returns": (earned, tuned.monthly["mve_return"])}
side_by_side("From the file", "The backtest", pairs, tolerance=1e-10)

# %% [markdown]
# ## Can I study the factors' returns?
#
# **Not COCO's, across fits.** Each fit picks features of its own, so "factor 1" is another portfolio each time. What all factors together explain of each stock depends
# only on what the features span, and can be compared. Here are two fits that differ only in their seed, on the same month.

# %%
known = panel.dropna()
window, z, x = known[-TRAIN - 1 : -1], known.covariates(-1), known.returns(-1)
fits = [
    COCO("cosine", min(len(panel.columns) - 2, 40), seed=s).fit(window) for s in (0, 1)
]
factors = [fit.predict(z).factor_returns(x) for fit in fits]
explained = [fit.features(z) @ f for fit, f in zip(fits, factors, strict=True)]

print(f"The factor returns correlate by {np.corrcoef(factors)[0, 1]:.2f},")
print(f"and what they explain of each stock by {np.corrcoef(explained)[0, 1]:.2f}.")

# %% [markdown]
# For a time series of factors, use `CMK().fit(panel).factor_returns_`. Its columns are your covariates, and at full rank a month's values are the same in every fit.
#
# ## How do I run the rest on my file?
#
# The commands take the same options. The second line writes the paper's study, with `summary.tex`, and the third builds every chapter on your file.
#
# ```bash
# python -m coco forecast export.csv --lag --categories industry --model cmk
# python -m coco study export.csv --lag --categories industry --factors factors.csv
# COCO_DATASET=export.csv COCO_OPTIONS="--lag" COCO_FACTORS=factors.csv make book
# ```
#
# ## Things to try
#
# - `READING = {"categories": ["industry"], "standardized": ["tbl"]}`. Without the lag, what do the notes say, and what becomes of the Sharpe ratio?
# - `TRAIN = 24`. Does the list pick other models when the window is short?
