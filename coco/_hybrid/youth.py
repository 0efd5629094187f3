"""Step 5: how risky assets are while they are young, from those that were so in the window.

A short past says little, and covariates that need a long one are neutral. So young assets have a
regression like that of step 2, on their age, their moves so far and their covariates.
"""

import numpy as np
import pandas as pd

from coco._core import Array
from coco._hybrid.grid import Grid
from coco._hybrid.market import Market
from coco._hybrid.result import Youth
from coco._hybrid.volatility import Volatility, regress


def fit_youth(grid: Grid, market: Market, own: Volatility) -> Youth | None:
    """Its weight falls with an asset's age, and grows with the window's young returns."""
    constants, entrants = grid.constants, np.flatnonzero(~grid.seen[0])
    if not len(entrants) or not constants.youth:
        return None
    seen = grid.seen[:, entrants]
    ages = _sums_before(seen)
    cells = _balanced(grid, seen & (ages[:-1] < constants.youth), ages)
    sizes = np.abs(_residuals(grid, market, entrants))
    if not sizes[cells].any():
        return None
    usual = sizes[cells].mean()
    moves = 2 * np.log((_sums_before(sizes) / usual + 1) / (ages + 1))  # one period is the usual
    groups = np.eye(_group(np.ceil(constants.youth) - 1) + 1)

    def terms(age: Array, move: Array) -> Array:
        dummies = groups[np.minimum(_group(age), len(groups) - 1)]
        return np.column_stack([np.ones(len(age)), move, dummies, dummies * move[:, None]])

    design = terms(ages[cells], moves[cells])
    count = design.shape[1]
    prior = np.append([0.5, 1], np.zeros(count - 2))  # about a normal variance, from its moves
    belief = np.full(count, 2.0 * constants.least_periods)
    z, spread = np.zeros((1, grid.window.covariates.shape[1])), np.array(np.inf)
    if constants.covariate_ridge < np.inf:
        rows = cells[0], entrants[cells[1]]
        z, spread = grid.covariates(grid.rows[rows]), grid.within_periods(rows)[1]
        ridge = constants.belief + constants.covariate_ridge * len(z)
        design = np.hstack([design, (z - z.mean(axis=0)) / spread])
        prior = np.append(prior, np.zeros(z.shape[1]))
        belief = np.append(belief, np.full(z.shape[1], ridge))
    # Storms raise all alike. They are measured on the assets that were there from the start.
    elders = grid.seen & grid.seen[0]
    elders = elders / np.maximum(elders.sum(axis=1, keepdims=True), 1)
    level = np.vecdot(own.past, elders)
    squares = (sizes[cells] / usual) ** 2 / np.exp(level[cells[0]])
    theta = regress(design, squares, prior, np.diag(belief), constants)

    slopes = theta[count:] / spread if len(theta) > count else np.zeros(z.shape[1])
    effects = z @ slopes
    age, move = np.full(len(grid.codes) + 1, float(constants.youth)), np.zeros(len(grid.codes) + 1)
    age[entrants], move[entrants], age[-1] = ages[-1], moves[-1], 0
    evidence = len(squares) / (len(squares) + constants.belief)
    intercept = np.log(constants.inflation * usual**2) - effects.mean()
    return Youth(
        weights=evidence * np.maximum(1 - age / constants.youth, 0),
        logs=intercept + terms(age, move) @ theta[:count],
        news=elders[-1] @ own.news,
        slopes=slopes,
        limits=np.array([effects.min(), effects.max()]),
    )


def _sums_before(table: Array) -> Array:
    """Row t is the sum of the rows before t. One more row follows."""
    return np.insert(table.cumsum(axis=0), 0, 0, axis=0)


def _group(ages: Array) -> Array:
    """Ages of 0, 1, 2 to 3, 4 to 7 and so on."""
    return np.frexp(ages)[1]


def _balanced(grid: Grid, is_young: Array, ages: Array) -> tuple[Array, Array]:
    """Equally many cells of each period and group at most, so that no wave of listings decides."""
    periods, columns = np.nonzero(is_young)
    kinds = pd.Series(periods + len(ages) * _group(ages[periods, columns]))
    most = grid.constants.sample_cells / 2 / max(kinds.nunique(), 1)
    kept = (kinds.groupby(kinds).cumcount() < most).to_numpy()
    return periods[kept], columns[kept]


def _residuals(grid: Grid, market: Market, entrants: Array) -> Array:
    """Each is net of the beta that the returns before it gave, drawn to the median asset's."""
    returns, moves = grid.returns[:, entrants], market.returns[:, None] * grid.seen[:, entrants]
    weight = grid.constants.least_periods
    median = np.median((market.beta * market.unit)[grid.sampled])
    betas = (_sums_before(returns * moves) + weight * median) / (_sums_before(moves**2) + weight)
    return returns - betas[:-1] * moves
