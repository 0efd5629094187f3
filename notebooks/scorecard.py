# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Scorecard and errata
#
# *Section 6 of the paper.* Which of its findings carry over to our data, and which of its statements need a correction?
#
# **Our panels are not the paper's.** A claim that differs here may be entirely right about CRSP stocks. Only `stocks` is even the same kind
# of panel, and it holds survivors only.

# %% tags=["parameters"]
DATA = None  # a dataset's name or your file's path; None means "portfolios30"
READING = {}  # how to read your file, such as {"lag": 1}; see datasets.load
FACTORS = None  # the path of your own benchmark factors
KERNELS = ["cosine", "gaussian"]
RANKS = [5, 10, 20, 40]
TRAIN = 96
SUBPERIODS = 3  # of the recorded stocks

# %% jupyter={"source_hidden": true} tags=["hide-cell"]
import contextlib

import pandas as pd

from coco import COCO, InputError, run_study
from support import claims, dots, records, verdicts
from support.cache import remembered
from support.display import say, table
from support.settings import JOBS, step_for
from support.source import chosen

data = chosen(DATA, READING, FACTORS)
panel, floors = data.load(), data.floors
study = remembered(run_study)(
    panel,
    COCO(floors=floors),
    kernels=KERNELS,
    ranks=RANKS,
    train=TRAIN,
    step=step_for(panel, TRAIN),
    n_jobs=JOBS,
    progress=True,
)

# %% [markdown]
# ## The empirical claims
#
# Each dot is one kernel and rank that the claim is about, and its line is a
# [95% interval](statistical_performance.py#how-far-to-trust-the-intervals). Comparisons are paired, and show the higher rank minus the lower.
# "Rises" means at every step from one rank to the next.
#
# - **✓ holds**: every interval lies on the paper's side.
# - **✗ differs**: at least one lies wholly on the other side, even after all are widened for their number.
# - **? cannot tell**: neither. The estimates may still all agree with the paper.
# - **– no verdict**: for this measure and so few months, we have no interval that covers the truth at least 85% of the time.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "The scorecard: a row for each of the paper's claims and a column for each panel. Each cell has dots with intervals, the paper's side, and a sign for the verdict. The table below says the same in words."}} tags=["hide-input"]
evidence = {
    name: claims.Evidence(
        records.study(name),
        records.regressions(name, "hac"),
        records.table(f"{name}/factor_fits.csv", "what", "kernel"),
    )
    for name in records.PANELS
}
regressions = None
with contextlib.suppress(InputError):  # too few months
    regressions = study.regressions(data.factors(), "hac")
evidence["This page's run"] = claims.Evidence(
    study, regressions, verdicts.factor_fits(study, data.factors())
)


def show(cards, label):
    display(dots.scorecard(cards, label))
    words = pd.DataFrame(cards).map(lambda finding: str(finding or ""))
    display(table(words, label, folded=True))


cards = {name: claims.card(found) for name, found in evidence.items()}
recorded = "stocks (survivors only) and french: recorded runs."
show(cards, f"{recorded} The last column: {data.label}.")


# %% jupyter={"source_hidden": true} tags=["remove-input"]
def tally(card):
    found = [finding.verdict for finding in card.values()]
    kinds = verdicts.HOLDS, verdicts.DIFFERS, verdicts.NONE, verdicts.UNSURE
    counts = map(found.count, kinds)
    leaning = sum(
        finding.verdict == verdicts.UNSURE
        and len(set(finding.agreement.split(" of "))) == 1
        for finding in card.values()
    )
    text = "{} hold, {} differ, {} get no verdict, and for {} we cannot tell".format(
        *counts
    )
    return f"{text}; in {leaning} of those, every estimate is on the paper's side"


for name in records.PANELS:
    assert cards[name]["The score beats the benchmark's"].verdict == verdicts.HOLDS
say(
    claims=len(claims.CLAIMS),
    stocks=tally(cards["stocks"]),
    french=tally(cards["french"]),
)

# %% [markdown]
# Of these {eval}`say.claims` claims, on the stocks {eval}`say.stocks`. On the French portfolios {eval}`say.french`. That COCO beats a purely
# idiosyncratic model holds on both, but on the portfolios only because we use the automatic floors; with the paper's,
# [it fails at high ranks](what_matters.py#the-floors).
#
# ## Crashes and subperiods
#
# The paper reads its figures crash by crash. The 1987 crash and COVID-19 last five months and two, which is too short for an interval, and
# they lie outside our stocks' test months. That leaves two crashes to test. $\rho^f$ changes too slowly for any interval within one.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "A scorecard of six claims about the dot-com bust and the financial crisis, on the stocks and the French portfolios."}} tags=["hide-input"]
crashes = {
    f"{name},\n{crash.lower()}": card
    for name in records.PANELS
    for crash, card in claims.crash_cards(evidence[name].study).items()
}
show(crashes, f"The paper's claims about crashes. {recorded}")

# %% [markdown]
# A crash has few months, and they are the noisiest. The next picture cuts the stocks' test months into equal parts instead.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "A scorecard of five claims, with a column for each subperiod of the recorded stocks."}} tags=["hide-input"]
stocks = evidence["stocks"].study
dates = stocks.monthly.index
parts = pd.factorize(dates)[0] * SUBPERIODS // dates.nunique()
columns = {}
for part in range(SUBPERIODS):
    found = claims.Evidence(verdicts.part_of(stocks, parts == part))
    months = dates[parts == part]
    columns[f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"] = {
        claim: claims.CLAIMS[claim](found) for claim in claims.BY_SUBPERIOD
    }
show(columns, f"Five of the claims, by subperiod. {records.label('stocks')}.")

# %% [markdown]
# ## The simulation
#
# The paper simulates from a population that was fitted to real stocks, and [so does our recorded run](simulation.py). We judge the rate
# from 10,000 to 100,000 months, because [it sets in late](simulation.py#the-rate-of-convergence) for this population, and allow the slope to be 0.1 from −1.

# %% jupyter={"source_hidden": true} mystnb={"image": {"alt": "A scorecard of the four claims of the paper's simulation study, on our recorded simulation."}} tags=["hide-input"]
longest = records.table("stocks/longest_samples.csv", "periods")
card = claims.simulation_card(longest, *records.simulation("stocks")[1:])
show({"Simulated returns": card}, f"Covariates: {records.label('stocks')}.")

# %% [markdown]
# The paper's own numbers are not testable here. A reader with a CRSP licence can [run this page on its panel](../book/panels.md#the-papers-own-panel).
#
# ## Errata
#
# These refer to the version of 26 March 2025, and we offer them in a constructive spirit. We have not read the text of [the 2026 revision](revision.py), which may
# have mended or dropped them. The authors have not reviewed them. **None
# changes the estimator or an empirical result.** Each link leads to the argument, which uses [our notation](../book/notation.md).
#
# | Statement | As printed | Correction |
# |---|---|---|
# | [Proposition 3.2](estimator.py#what-the-approximation-costs) | $q_h-q_{h_0}$ is a kernel, and the error is of order $\epsilon$ | It need not be a kernel, and the error is of order $\sqrt\epsilon$. |
# | [After its proof](estimator.py#what-the-approximation-costs) | $\epsilon$ is the worst-case error | This falls with the proposition. |
# | [Theorem 2.1, part 3](moment_model.py#factors-that-can-be-traded) | Factors and residuals are uncorrelated | This holds if $\sigma>0$ for all assets or for none. It can fail in between. |
# | [Theorem 3.3](estimator.py#three-remarks-on-uniqueness) | $U$ is unique | $U^{\rm id}$ is determined by $q$ only if the products of its features are independent, and not always then. |
# | [Lemma B.1](estimator.py#three-remarks-on-uniqueness) | Every $\Gamma$ has infinitely many equivalents | All but $\Gamma^{\rm sy}=bp$ and $\Gamma^{\rm id}=0$ do. |
# | [Section 3](estimator.py#three-remarks-on-uniqueness) | All minimisers share one $q_h$ | They agree on each training month. |
# | [Lemma 4.2](guarantees.py#the-population-loss) | Three moment conditions suffice for any $w$ | $\mathbb E[w(N)]$ must be finite too. In the proof, the bound on $\ell(\xi)$ also needs the factor $1+\lVert x\rVert^2$. |
# | [Theorem 4.3, footnote](guarantees.py#the-main-theorem) | $\mathbb E[Q(\xi)]$ shows that $\mathbb EA$ is invertible | It is undefined when $N$ varies. Condition on one $N$. |
# | [Appendix C](simulation.py#the-population) | The noise has variance $u$, and is multiplied by $\sqrt u$ | It must have variance 1. |
#
# Two statements are true but reach less far than they seem to. [Lemma A.1's condition](guarantees.py#how-curved-it-is) cannot hold if
# $m^{\rm id}>1$, and the bounds of Theorem 4.3 exclude months with $N\le m$, which the paper's sample has.
#
# ## Where to find each result
#
# | In the paper | In this book |
# |---|---|
# | Theorem 2.1 | [Parts 1 and 2](moment_model.py#moment-kernels-are-factor-models), [part 3](moment_model.py#factors-that-can-be-traded) |
# | Section 3 | [Non-convexity](estimator.py#it-is-not-convex), [Theorem 3.1](estimator.py#the-representer-theorem), [Proposition 3.2](estimator.py#what-the-approximation-costs), [Theorem 3.3](estimator.py#the-convex-form), [Example 3.4](estimator.py#a-fit-by-hand), [replication by factor portfolios](asset_pricing.py#one-month-by-hand) |
# | Section 4 | [Lemma 4.1](guarantees.py#the-loss-is-a-quadratic), [Lemma 4.2](guarantees.py#the-population-loss), [Theorem 4.3](guarantees.py#the-main-theorem), [Lemma 4.4](guarantees.py#a-diagonal-v) |
# | Section 5.1 | [Figure 1](data.py#the-panels), [Woodbury and Sylvester](guarantees.py#inverse-and-determinant) |
# | Section 5.2 | [Figure 2](statistical_performance.py#the-mean), [Figure 3](statistical_performance.py#the-second-moments), [Figure 4](statistical_performance.py#both-at-once), [Figures 5 and 6, and the bounds on the factor share](statistical_performance.py#how-much-the-factors-explain) |
# | Section 5.3 | [Figure 7](asset_pricing.py#what-the-model-expects), [Figure 8](asset_pricing.py#what-the-portfolio-earns), [Table 1](asset_pricing.py#is-it-only-the-known-factors) |
# | Appendices A and B | [Lemma A.1](guarantees.py#how-curved-it-is), [Lemma B.1](estimator.py#how-large-the-hilbert-space-must-be) |
# | Appendix C | [Figures 9 to 12](simulation.py#the-rolling-study-with-the-truth-beside-it), [Figure 13](simulation.py#the-rate-of-convergence) |
#
# ## Things to try
#
# - `SUBPERIODS = 2`. Longer parts have narrower intervals. Does a verdict change?
# - `KERNELS = ["cosine"]` with `RANKS = [2, 10]`. Do the claims about ranks fare better over a lower range?
