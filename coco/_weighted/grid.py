"""A window as a table of periods x assets, in an order that no name affects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coco._base import Array, PanelArrays, evenly, take, usual_window

# Half-lives are in months. `Grid.pace` stretches them for weeks and days, as their usual window is.
SLOW = 48
_FEW, _BLOCK = 6, 32  # periods


@dataclass(frozen=True, eq=False)
class Grid:
    window: PanelArrays
    codes: Array  # of the columns' assets
    rows: Array  # each cell's row of the window, or -1
    pace: float  # periods that stand for a month

    @classmethod
    def of(cls, window: PanelArrays) -> Grid:
        """Assets are sorted by the pattern of their gains, so that samples of them need no draw."""
        periods, x = np.arange(len(window)).repeat(window.sizes), window.returns
        signs = (np.sign(x) + 2) * np.cos(np.arange(len(window)) ** 2)[periods]
        keys = [np.bincount(window.codes, values) for values in (np.abs(x), signs)]
        order = np.lexsort(keys)
        codes = order[np.bincount(window.codes)[order] > 0]
        columns = np.zeros(len(order), int)
        columns[codes] = np.arange(len(codes))
        rows = np.full((len(window), len(codes)), -1)
        rows[periods, columns[window.codes]] = np.arange(len(x))
        return cls(window, codes, rows, usual_window(window.periods_per_year) / usual_window(12))

    @cached_property
    def seen(self) -> Array:
        return self.rows >= 0

    @cached_property
    def current(self) -> Array:
        """The columns of the assets that had a return lately, and have more than a few."""
        lately = self.seen[-(_FEW if self.pace > 1 else 1) :].any(axis=0)
        return np.flatnonzero(lately & (self.counts >= min(_FEW, self.counts[lately].max() / 2)))

    @cached_property
    def recency(self) -> Array:
        return self.decay(SLOW)

    @cached_property
    def coverage(self) -> Array:
        """The weight of each asset's periods."""
        return self.recency @ self.seen

    @cached_property
    def counts(self) -> Array:
        """What each asset's past is worth, in periods of equal weight."""
        return self.coverage**2 / (self.recency**2 @ self.seen)

    def decay(self, half_life: float) -> Array:
        """Weights that sum to one, the latest period's the largest."""
        weights = 0.5 ** (np.arange(len(self.rows))[::-1] / (half_life * self.pace))
        return weights / weights.sum()

    def average(self, table: Array) -> Array:
        """Over each asset's periods, of a table that is zero elsewhere."""
        return self.recency @ table / self.coverage

    def past_sums(self, table: Array, half_lives: Sequence[float]) -> Array:
        """For each half-life, row t is the decayed sum of the rows before t, with one more row."""
        factors = 0.5 ** (1 / (np.array(half_lives) * self.pace))[:, None, None]
        steps = np.arange(_BLOCK)[:, None]
        within = np.tril(factors ** np.abs(steps - steps.T)).astype(np.float32)
        carried, table = (factors ** (steps + 1)).astype(np.float32), table.astype(np.float32)
        sums = np.zeros((len(factors), len(table) + 1, table.shape[1]), np.float32)
        for t in range(0, len(table), _BLOCK):  # a product of matrices is quicker than each row
            size = len(block := table[t : t + _BLOCK])
            part = np.multiply(
                carried[:, :size], sums[:, t, None], out=sums[:, t + 1 : t + 1 + size]
            )
            part += within[:, :size, :size] @ block
        return sums

    def latest(self, columns: Array) -> Array:
        """These assets' last covariates."""
        return self.window.covariates[self.rows[:, columns].max(axis=0)].astype(float)

    def sample(self, cells: Array, most: int) -> tuple[Array, Array]:
        """The periods and columns of some of the cells that a mask allows."""
        allowed = np.flatnonzero(cells)
        return np.divmod(allowed[evenly(len(allowed), most)], cells.shape[1])

    def panel(self, table: Array, periods: Array, columns: Array) -> PanelArrays:
        """Part of the window, with the table's values as its returns."""
        rows = self.rows[periods][:, columns]
        sizes = (seen := rows >= 0).sum(axis=1)
        part = take(self.window, rows[seen], periods[sizes > 0], np.cumsum([0, *sizes[sizes > 0]]))
        return replace(part, returns=table[periods][:, columns][seen])
