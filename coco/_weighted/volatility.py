"""Step 2: the next period's variances, log-linear in each series' recent moves and falls."""

from dataclasses import dataclass

import numpy as np

from coco._base import Array
from coco._weighted.grid import SLOW, Grid
from coco._weighted.market import Market

HALF_LIVES = (0.75, 3, 12)  # of the recent moves: the three speeds
FADING = (1.5, 7.5, 36)  # half-lives with which their effects fade over a horizon
# The regressors: own moves at those speeds, all series' at the first two, own falls, the market's
# falls, and a constant.
DAILY_GUESS = {  # averages over the panels that the variant was designed on
    "market": (0.2, 0.3, 0.05, 0.0, 0.05, -0.7, -0.7, -0.2),
    "residuals": (0.2, 0.15, 0.15, 0.5, -0.2, -0.15, -0.4, 0.0),
}
MONTHLY_GUESS = {
    "market": (0.0, 0.1, 0.2, 0.0, 0.1, -0.5, -0.5, -0.1),
    "residuals": (-0.05, 0.3, 0.0, 0.3, 0.3, -0.15, -0.4, 0.05),
}
_SPEEDS = np.array([0, 1, 2, 0, 1, 0, 0, 1])
BELIEF = 400  # periods' worth, in the guess; a fifth of that for the last three
SIZE_DOUBT = 0.05  # the variance of a factor on the whole guess, in the same units
OUTLIER = 40  # variances, beyond which a square pulls no harder
_SAMPLE = 8000  # cells are plenty for one regression


@dataclass(frozen=True, eq=False)
class Volatility:
    """All are logarithms of variances."""

    usual: Array  # of each series
    news: Array  # series x speeds: what the next period adds to that
    past: Array  # periods x series: what each past period's forecast added to it


def fit_volatility(grid: Grid, market: Market) -> tuple[Volatility, Volatility]:
    """The market's, and the residuals'. Absolute values resist outliers better than squares."""
    x = np.column_stack([market.residuals, market.returns - grid.recency @ market.returns])
    seen, coverage = np.c_[grid.seen, np.ones(len(x), bool)], np.append(grid.coverage, 1)
    size = np.maximum(grid.recency @ np.abs(x) / coverage, 1e-5)
    scaled = (x / size).astype(np.float32)
    # From a mean absolute value to a variance: by a long past's own tails, else the usual ones.
    tails = np.maximum(grid.recency @ scaled**2 / coverage, 1)
    own = np.append(grid.counts, np.inf) / 200
    tails = np.median(tails) * (tails / np.median(tails)) ** (1 - 1 / (1 + own))

    sums = grid.past_sums(np.hstack([np.abs(scaled), seen]), [*HALF_LIVES, SLOW])
    sums, counts = np.split(sums, 2, axis=2)
    slow = (sums[-1] + 1) / (counts[-1] + 1) + 0.01
    recent = list(2 * np.log(0.1 + 0.9 * (sums[:-1] / slow + 0.3) / (counts[:-1] + 0.3)))
    shocks, periods = np.clip(0.8 * scaled / slow[:-1], -4, 4), max(grid.pace, 3)
    falls = np.float32(1 - 0.5 ** (1 / periods)) * grid.past_sums(shocks, [periods / grid.pace])[0]
    base = 2 * np.log(slow) + np.log(tails * size**2).astype(np.float32)

    def fit(name: str, part: slice, exposure: Array) -> Volatility:
        moves, present = [r[:, part] for r in recent], counts[1, :, part] + 1e-6
        typical = [_typical(logs, present) for logs in moves[:2]]
        regressors = [*moves, *typical, falls[:, part], falls[:, -1:] * exposure]
        regressors.append(np.ones((1, 1), np.float32))
        cells = grid.sample(seen[:, part] & (counts[-1, :-1, part] > 6 * grid.pace), _SAMPLE)
        design = np.array([np.broadcast_to(r, present.shape)[cells] for r in regressors], float).T
        squares = x[:, part][cells] ** 2 / np.exp(base[:, part][cells])
        guess = np.array((DAILY_GUESS if grid.pace > 1 else MONTHLY_GUESS)[name])
        # The guess's shape is trusted, and its size is not: some panels have no clusters at all.
        doubt = np.diag(np.repeat([1, 5], [5, 3]) / BELIEF) + SIZE_DOUBT * np.outer(guess, guess)
        belief = np.linalg.inv(doubt) * max(len(squares) / len(x), 1) ** 0.5
        theta = regress(design, squares, guess, belief).astype(np.float32)

        terms = [slope * regressor for slope, regressor in zip(theta, regressors, strict=True)]
        latest = np.array([np.broadcast_to(term[-1], present.shape[1]) for term in terms], float)
        usual, news = base[-1, part], latest.T @ (_SPEEDS[:, None] == range(len(HALF_LIVES)))
        return Volatility(usual.astype(float), news, sum(terms, base[:, part] - usual)[:-1])

    exposures = np.abs(market.beta).astype(np.float32)
    overall = fit("market", slice(-1, None), np.ones(1, np.float32))
    return overall, fit("residuals", slice(-1), exposures)


def _typical(logs: Array, weights: Array) -> Array:
    """Each row's average, which one wild series cannot move far."""
    total = weights.sum(axis=1)
    mean = (np.vecdot(logs, weights) / total)[:, None]
    return (np.vecdot(np.clip(logs, mean - 1.5, mean + 1.5), weights) / total)[:, None]


def regress(design: Array, squares: Array, guess: Array, belief: Array) -> Array:
    """θ that minimises the normal score η + squares × exp(-η) of η = design θ, near a guess."""
    inverse, theta = np.linalg.inv(design.T @ design + belief), guess.copy()
    for _ in range(5):  # damped Fisher scoring, whose matrix never changes
        surprise = np.minimum(squares * np.exp(design @ -theta), OUTLIER) - 1
        step = 0.8 * inverse @ (surprise @ design - belief @ (theta - guess))
        theta += step / max(np.abs(design @ step).max(initial=0), 1)  # wild squares overshoot
    return theta
