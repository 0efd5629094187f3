# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Simulation study
#
# *Appendix C of the paper.* On real data we never see the true moments. Here we choose them, and ask how close the estimator gets.
# **Every return in this chapter is simulated.** As in the paper, we run 2000 replications at each of three sample lengths.

# %% tags=["parameters"]
DATA = None  # whose covariates to use; None means "synthetic"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
POPULATION_RANK = 40
RANKS = [5, 10, 20, 40]  # of the rolling study
TRAIN = 96
TESTS = 300  # its last months, about as many as the recorded run tests
LENGTHS = [100, 1000, 10_000]
REPLICATIONS = 2000  # at each length

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import numpy as np
import pandas as pd

from coco import (
    COCO,
    FeatureMap,
    Panel,
    Population,
    backtest,
    plots,
    run_study,
    simulate,
)
from coco_book.evidence import claims, records
from coco_book.evidence.verdicts import intervals
from coco_book.presentation import say, span, table, tabs, with_interval
from coco_book.running.cache import remembered
from coco_book.running.settings import JOBS, QUICK, step_for
from coco_book.running.source import chosen

replications = min(REPLICATIONS, 10) if QUICK else REPLICATIONS

# %% [markdown]
# ## The population
#
# The population is the cosine fit on a whole panel. Its features and parameters generate
#
# $$
# x_{t+1}=\Phi_t\,g_{t+1}+\sqrt u\,e_{t+1},\qquad g\sim\mathcal N(b,\,V-bb^\top),\quad e\sim\mathcal N(0,I).
# $$
#
# The paper's text gives $e$ the variance $u$ as well, which would scale the noise twice. We follow its formula for the population's
# covariance, which has $u$ once.

# %%
data = chosen(DATA, READING, default="synthetic")
panel, floors = data.load(), data.floors
rank = COCO("cosine", POPULATION_RANK).fit(panel[-TRAIN:]).rank_  # or all there are
population = Population(panel, COCO("cosine", rank, floors=floors))
truth = population.model

on_floor = np.sum(np.linalg.eigvalsh(truth.u_sy_) < 1.001 * truth.floors_[0])
print(
    f"u = {truth.u_id_[0, 0]:.4f}. On the floor: {on_floor} of {rank + 1} eigenvalues."
)

# %% [markdown]
# With eigenvalues on the floor, the truth lies on the edge of the feasible set. That helps the estimator, which cannot err beyond the edge.
#
# ## One replication by hand
#
# [The main theorem](guarantees.py#the-main-theorem) says that the squared error falls like $1/T$. To measure it we hold the population's
# features and floors fixed, draw $T$ months of covariates with replacement, simulate their returns, and fit. The paper does not say how
# it extends its sample to 10,000 months, so that scheme is ours. The error is $\|\theta_T-\theta^*\|^2$, over the lower triangle of
# $U^{\rm sy}$ and $u$.

# %%
b, V, u = truth.u_sy_[1:, 0], truth.u_sy_[1:, 1:], truth.u_id_[0, 0]
rng, T = np.random.default_rng(1), min(LENGTHS)


def replicate():
    factors = rng.multivariate_normal(b, V - np.outer(b, b), T)
    months = []
    for t, month in enumerate(rng.integers(len(population.panel), size=T)):
        Phi = truth.features(population.panel.covariates(month))
        x = Phi @ factors[t] + np.sqrt(u) * rng.standard_normal(len(Phi))
        months.append(pd.DataFrame(Phi).assign(date=t, asset=range(len(x)), ret=x))
    sample = Panel.from_frame(pd.concat(months), date_format="count")
    fit = COCO(FeatureMap(lambda Phi: Phi), floors=truth.floors_).fit(sample)
    return np.sum(np.tril(fit.u_sy_ - truth.u_sy_) ** 2) + (fit.u_id_[0, 0] - u) ** 2


by_hand = [replicate() for _ in range(3)]
print(f"Squared errors at T = {T}:", ", ".join(f"{error:.2e}" for error in by_hand))

# %% [markdown]
# ## The rate of convergence
#
# `simulate` repeats that, but need not draw each stock. Let $\tilde x=S^{1/2}g+\sqrt u\,e$, with $e$ standard normal on the range of $S$. Then
# $y=S^{1/2}\tilde x$ and $s=\|\tilde x\|^2+u\chi^2_{N-\operatorname{rank}S}$ have exactly the law of $\Phi^\top x$ and $x^\top x$, which is all
# that the loss sees. Each replication has a seed of its own, and a fit that failed to converge would stop the run.

# %%
simulation = remembered(simulate)(
    population, lengths=LENGTHS, replications=replications, n_jobs=JOBS, progress=True
)

errors = simulation.replications.query("periods == @T")["distance"]
shares = ", ".join(f"{(errors < error).mean():.0%}" for error in by_hand)
print(f"The errors by hand lie above {shares} of the package's {len(errors)}.")

# %% [markdown]
# The two ways draw different random numbers, so they agree in distribution only. If they do, these shares are uniform between 0% and
# 100%. The test suite compares the two laws on 20,000 draws.
#
# The paper simulates from a fit to real stocks. So does our recorded run on `stocks`, which stands beside the live one from here on.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
label = f"Simulated returns. Covariates: {data.label}"
on_stocks = f"Simulated returns. Covariates: {records.label('stocks')}"
recorded, recorded_study, recorded_truth = records.simulation("stocks")
figures = {
    "This page's run": plots.convergence(simulation, label=label),
    "Recorded stocks": plots.convergence(recorded, label=on_stocks),
}
tabs(figures, "Box plots of the log squared error, which falls with the length.")

# %% [markdown]
# *The paper's Figure 13, on our simulations.* The dashed line has the theory's slope.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
longest = records.table("stocks/longest_samples.csv", "periods")
on_record = pd.concat([recorded.summary(), longest.iloc[1:]])
distances = pd.concat({"Here": simulation.summary(), "Recorded stocks": on_record})
distances.columns = [
    "Replications",
    "Mean squared error",
    "Its Monte Carlo error",
    "Median",
]
distances["T × mean"] = (
    distances.index.get_level_values(1) * distances["Mean squared error"]
)
table(
    distances.rename("T = {:,}".format, level=1),
    "Squared distance to the population. Simulated returns.",
    dict.fromkeys(distances.columns, "{:.2e}") | {"T × mean": "{:.3g}"},
    folded=True,
)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
late = claims.last_slope(longest).iloc[0]
values = records.table("stocks/population_eigenvalues.csv")["over_floor"]
assert late["low"] > -1.1 and late["high"] < -0.9
say(
    late=with_interval(late, ".2f"),
    floored=f"{(values < 1.001).sum()} of its {len(values)}",
    replications=replications,
    slope="{:.3f} ± {:.3f}".format(*simulation.slope()),
    recorded="{:.3f} ± {:.3f}".format(*recorded.slope()),
)

# %% [markdown]
# With {eval}`say.replications` replications at each length, the slope of the log mean error on $\log T$ is **{eval}`say.slope`** (one Monte
# Carlo standard error), and **{eval}`say.recorded`** on the recorded stocks. The theory's rate is −1, at which $T$ times the mean error stays
# constant. **On the stocks that rate sets in late.** The slope steepens with every tenfold step, and is {eval}`say.late` from 10,000 to 100,000 months.
# This population lies on the edge of the feasible set, with {eval}`say.floored` eigenvalues on the floor. In a short sample the floor
# also catches the eigenvalues above it, and keeps the error *below* the line that long samples follow. A flatter slope is thus no failure of the theory.
# Normal returns, and months with fewer assets than features, lie outside the assumptions of the finite-sample bounds. The
# picture tests the bounds' *rate*. How close their *level* comes [depends on the features' basis](guarantees.py#the-main-theorem).
#
# ## The rolling study with the truth beside it
#
# We now repeat the empirical study on one simulated history. Each window chooses its own pivots, so even the estimate of the
# population's rank need not have its features. The true moments are scored as one more model.

# %%
simulated = population.draw()[-TRAIN - 1 - TESTS :]
windows = {"train": TRAIN, "step": step_for(simulated, TRAIN)}
study = remembered(run_study)(
    simulated,
    COCO(floors=floors),
    kernels=["cosine"],
    ranks=RANKS,
    **windows,
    n_jobs=JOBS,
    progress=True,
)
best_possible = backtest(population.truth, simulated, **windows, n_jobs=JOBS)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def beside_the_truth(study, truth, label, folded):
    rows = study.summary().loc["cosine"].rename("m = {}".format)
    rows.loc["Population"] = truth.summary()
    return table(
        rows[
            [
                "r2",
                "r2_second",
                "score_gain",
                "factor_share",
                "predicted_sharpe",
                "sharpe",
            ]
        ],
        f"{label}.",
        folded=folded,
    )


display(beside_the_truth(study, best_possible, label, folded=True))
display(beside_the_truth(recorded_study, recorded_truth, on_stocks, folded=False))

# %% jupyter={"source_hidden": true} tags=["remove-input"]
estimates, true = recorded_study.summary().loc["cosine"], recorded_truth.summary()
top = recorded_study.backtest("cosine", 40)
gap, promised = recorded_truth.compare(top), intervals(recorded_study)
promised = promised.loc["cosine"].loc[40]
# The sentences below rest on these.
assert gap.loc["score_gain", "low"] > 0
promise, earned = promised.loc["predicted_sharpe"], promised.loc["sharpe"]
assert promise["low"] < earned["high"] < promise["estimate"]
say(
    r2_true=f"{true['r2']:.2%}",
    r2=span(estimates["r2"], ".2%"),
    gain=span(estimates["score_gain"] / true["score_gain"], ".0%"),
    predicted=with_interval(promise, ".2f"),
    earned=with_interval(earned, ".2f"),
    maximum=f"{true['predicted_sharpe']:.2f}",
)

# %% [markdown]
# In the recorded run on the stocks' covariates:
#
# - **Even a correct model has a tiny $R^2$.** The true mean reaches {eval}`say.r2_true`, and the estimates {eval}`say.r2`.
# - **The estimates capture {eval}`say.gain` of the population's score gain.** At $m=40$ the shortfall is beyond its 95% interval.
# - **In this history the estimate promises more than it earns.** At $m=40$ it predicts a Sharpe ratio of {eval}`say.predicted` and earns {eval}`say.earned`,
#   where the true maximum is {eval}`say.maximum`. The intervals overlap, so one history does not settle it. The paper's text reports predicted ratios *below* realised ones at high ranks.
#
# The figures show this page's own run over time. The dotted line is the population, and the grey bands only mark the calendar: nothing
# crashes here.

# %% mystnb={"image": {"alt": "Rolling and expanding R squared of returns and of return products on simulated data, for each rank and the population."}}
plots.exhibit(study, ["r2", "r2_second"], population=best_possible, label=label)

# %% [markdown]
# *The paper's Figure 9, on our simulation.* The dotted lines show how little there is to explain.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Rolling and expanding score differential on simulated data, for each rank and the population."}} tags=["hide-input"]
plots.exhibit(study, "score_differential", population=best_possible, label=label)

# %% [markdown]
# *The paper's Figure 10.* The distance to the dotted line is the price of estimating.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Total R squared and the factors' share of variance on simulated data, for each rank and the population."}} tags=["hide-input"]
plots.exhibit(
    study, ["total_r2", "factor_share"], population=best_possible, label=label
)

# %% [markdown]
# *The paper's Figure 11.* More features explain more, whether or not they are the right ones.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "Predicted and realised Sharpe ratios on simulated data, for each rank, the population and equal weights."}} tags=["hide-input"]
plots.exhibit(
    study, ["predicted_sharpe", "sharpe"], population=best_possible, label=label
)

# %% [markdown]
# *The paper's Figure 12.* Compare what each line predicts, on the left, with what it earns. From a terminal, `python -m coco simulate`
# runs this whole chapter.
#
# ## Things to try
#
# - `POPULATION_RANK = 5` with `RANKS = [2, 5, 20]`. What does an estimate with too many features lose?
# - `LENGTHS = [5, 20, 80]` with `REPLICATIONS = 200`. Does the rate hold where the sample is shorter than the rank?
