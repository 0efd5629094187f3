"""Each asset's own past, as a table of periods x assets, and running averages over it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coco._numerics import Array
from coco._panel.cells import as_text
from coco._panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each of a window's rows lies in the table.

    A last, empty column stands for any asset that the window has not seen, so such an asset gets
    whatever the formulas give to an empty history.
    """

    assets: Array  # their identifiers as text
    periods: Array  # of each row
    cells: Array  # of each row, in the flattened table
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, window: Panel) -> "Grid":
        present = np.bincount(window._codes, minlength=len(window._labels)) > 0
        sizes, columns = np.diff(window._offsets), (np.cumsum(present) - 1)[window._codes]
        periods = np.arange(len(window)).repeat(sizes)
        assets = identifiers(window._labels[present])
        cells = periods * (len(assets) + 1) + columns
        return cls(assets, periods, cells, window._offsets[:-1], sizes)

    def table(self, values: Array | np.floating, empty: float = 0.0) -> Array:
        table = np.full((len(self.sizes), len(self.assets) + 1), empty, values.dtype)
        table.ravel()[self.cells] = values
        return table

    def at_rows(self, table: Array) -> Array:
        """The inverse of `table`. Rows after the window's last period are ignored."""
        return table.ravel().take(self.cells)

    def relative(self, values: Array) -> Array:
        """Non-negative values as multiples of their period's average; 1 if that is zero."""
        means = self.means(values).repeat(self.sizes)
        return np.divide(values, means, out=np.ones_like(values), where=means > 0)

    def means(self, values: Array) -> Array:
        """The average over each period's rows."""
        return np.add.reduceat(values, self.starts) / self.sizes


def identifiers(labels: pd.Index) -> Array:
    """As text, so that 7, 7.0 and '7' are one asset."""
    if labels.dtype.kind == "f":
        return as_text(labels.to_series()).to_numpy(str)
    return np.array([str(label).strip() for label in labels.tolist()], str)


def decay(periods: int, half_life: float) -> Array:
    """Weights that sum to one, the latest period's the largest."""
    weights = 0.5 ** (np.arange(periods)[::-1] / half_life)
    return weights / weights.sum()


def past_sums(table: Array, half_life: float) -> Array:
    """Row t is the decayed sum of the rows before t. One more row holds the sum of them all."""
    sums = np.zeros((len(table) + 1, table.shape[1]), table.dtype)
    factor = 0.5 ** (1 / half_life)
    for t, row in enumerate(table):
        np.multiply(sums[t], factor, out=sums[t + 1])
        sums[t + 1] += row
    return sums
