"""The variant's recorded runs on daily returns, its ladder, and its constants."""

import numpy as np
import pandas as pd
from coco._evaluation.intervals import intervals
from coco._evaluation.measures import Measure
from coco._weighted import correlations, covariates, fit, grid, market, means, volatility
from matplotlib.figure import Figure

from .display import BLUE, RED, new_figure, with_legend
from .settings import RESULTS

SET_ASIDE = ["stocks-b", "portfolios-early", "large-20"]
DAILY = [*SET_ASIDE, "funds", "stocks-a", "stocks-a-12", "portfolios-late"]
HORIZONS = (1, 21)
JUDGED = {
    "score": "Score",
    "own_score": "Each asset alone",
    "equal_score": "Equal weights",
    "volatility": "Min-variance\nvolatility, %",
}


def _mean(values: pd.Series) -> Measure:
    return Measure(np.array([values]), lambda m, n: m[0])


def _log_volatility(returns: pd.Series) -> Measure:
    """A hundred times it, so that a difference is one in percent."""
    return Measure(np.array([returns**2]), lambda m, n: 50 * np.log(m[0]))


def _measures(days: pd.DataFrame) -> dict[str, Measure]:
    scores = {name: _mean(days[name]) for name in JUDGED if name in days}
    return scores | {"volatility": _log_volatility(days["least_return"])}


def _recorded(panel: str, horizon: int) -> dict[str, pd.DataFrame]:
    paths = sorted((RESULTS / "daily" / panel).glob("*.csv"))
    return {path.stem: pd.read_csv(path, index_col=[0, 1]).xs(horizon) for path in paths}


def against_daily_peers(ours: str) -> pd.DataFrame:
    """By panel, horizon and measure: ours minus the peer that did best. Lower is better."""
    cells = {}
    for panel, horizon in pd.MultiIndex.from_product([DAILY, HORIZONS]):
        models = {name: _measures(days) for name, days in _recorded(panel, horizon).items()}
        for key in JUDGED:
            peers = [found[key] for name, found in models.items() if not name.startswith("coco")]
            best = min(peers, key=lambda measure: measure(measure.terms.mean(axis=1), 1))
            cells[panel, horizon, key] = models[ours][key].minus(best)
    table = intervals(cells, 0.95)
    return table.set_axis(pd.MultiIndex.from_tuples(cells)).assign(
        better=lambda t: t["estimate"] < 0
    )


def calibration(ours: str) -> pd.DataFrame:
    """Realised over predicted risk, and the slope of realised on predicted returns."""
    cells = {}
    for panel, horizon in pd.MultiIndex.from_product([DAILY, HORIZONS]):
        days = _recorded(panel, horizon)[ours]
        for held in "least", "equal":
            terms = np.array([days[f"{held}_return"] ** 2, days[f"{held}_forecast"]])
            cells[panel, horizon, held] = Measure(terms, lambda m, n: np.sqrt(m[0] / m[1]), True)
        terms = days[["mean_products", "mean_squares"]].to_numpy().T
        cells[panel, horizon, "slope"] = Measure(terms, lambda m, n: m[0] / m[1])
    return intervals(cells, 0.95).set_axis(pd.MultiIndex.from_tuples(cells))


def picture(cells: pd.DataFrame, title: str) -> Figure:
    figure, axes = new_figure(
        f"{title}. Recorded runs; the stocks are survivors only.", 4, height=4.2, sharey=True
    )
    places = -np.arange(len(DAILY)) - 0.5 * (np.arange(len(DAILY)) >= len(SET_ASIDE))
    kinds = [(1, "1 day", BLUE, "o", 0.17), (21, "21 days", RED, "s", -0.17)]
    for ax, (key, heading) in zip(axes, JUDGED.items(), strict=True):
        for horizon, name, colour, marker, shift in kinds:
            rows = cells.xs((horizon, key), level=(1, 2)).loc[DAILY]
            ax.hlines(places + shift, rows["low"], rows["high"], color=colour)
            ax.plot(rows["estimate"], places + shift, marker, color=colour, ms=4, label=name)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_title(heading, fontsize=10)
        ax.set_xlabel("lower is better", fontsize=9)
        ax.set_yticks(places, [name + " (set aside)" * (name in SET_ASIDE) for name in DAILY])
        ax.grid(axis="y", visible=False)
    return with_legend(figure)


def ladder(run: str) -> pd.DataFrame:
    """By rung and measure: the change from the rung before."""
    tests = pd.read_csv(RESULTS / "ladder" / f"{run}.csv")
    rungs = {name: _measures(rows) for name, rows in tests.groupby("model", sort=False)}
    names = list(rungs)
    if run.endswith("hidden"):  # the paper's estimator, the variant, and that without its factors
        names = [names[0], *names[-2:]]
    cells = {
        (name, key): rungs[name][key].minus(rungs[before][key])
        for before, name in zip(names, names[1:], strict=False)
        for key in rungs[name]
    }
    return intervals(cells, 0.95).set_axis(pd.MultiIndex.from_tuples(cells))


def constants() -> pd.DataFrame:
    def listed(*values: float) -> str:
        return ", ".join(f"{value:g}" for value in values)

    guesses = volatility.DAILY_GUESS, volatility.MONTHLY_GUESS
    rows = {
        "Half-life of scales, means, and monthly correlations": listed(grid.SLOW),
        "Returns are clipped at, in mean absolute returns": listed(market.WILD),
        "An own mean counts beyond, in standard errors": listed(market.SURE),
        "Half-life of betas": listed(market.BETA_HALF_LIFE),
        "Power of turbulence that divides a period's weight": listed(market.CALM),
        "Half-lives of recent moves": listed(*volatility.HALF_LIVES),
        "Half-lives of their effects over a horizon": listed(*volatility.FADING),
        **{
            f"Guess of θ for the {part}, {kind}": listed(*guess[part])
            for kind, guess in zip(("days and weeks", "months"), guesses, strict=True)
            for part in guess
        },
        "Belief in its shape, in periods; doubt of its size": listed(
            volatility.BELIEF, volatility.SIZE_DOUBT
        ),
        "Residual variances are raised by": listed(fit.INFLATION),
        "Shocks are clipped at": listed(correlations.CLIP),
        "Half-lives of correlations in days and weeks": listed(
            correlations.HALF_LIFE, correlations.FAST_HALF_LIFE
        ),
        "Share of the fast ones, in days and weeks": (
            f"{correlations.FEW} / N, at most {correlations.MOST_FAST}"
        ),
        "Small eigenvalues are raised by at most, in months": listed(correlations.MONTHLY_DOUBT),
        "Least eigenvalue over the median, where N is near T": listed(correlations.CROWDED),
        "Periods that a past must outweigh to fill its gaps": listed(correlations.GAPS),
        "Periods at which a past weighs as much as covariates": listed(fit.YOUTH),
        "Share kept of the paper's factors' covariance": listed(fit.TRUST),
        "Ridge of the covariates in the variance": listed(covariates.RIDGE),
        "Prior of the market's Sharpe ratio, and its years": listed(
            means.PRIOR_SHARPE, means.PRIOR_YEARS
        ),
        "Beta that earns the full premium, over the median one": listed(fit.FULL_BETA),
        "Least share kept of the covariates' premia, in months": listed(means.MONTHLY_KEPT),
        "Variance that a hedge must leave to keep half its mean": listed(fit.TWINS),
        "Common shock over the least variance: days, months": listed(
            fit.DAILY_COMMON, fit.MONTHLY_COMMON
        ),
        "Share of the market's variance on betas, in months": listed(fit.MONTHLY_MARKET),
    }
    return pd.Series(rows).to_frame("Value")
