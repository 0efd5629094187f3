"""Today's portfolio, from a file as people keep it."""

import os
from pathlib import Path

import pandas as pd

from coco._core import InputError, some, warn
from coco._core.columns import as_text, find_column, refuse, to_numbers
from coco._io.cells import decimal_mark
from coco._io.panel import Panel
from coco._io.tables import read_table

_CASH = r"(?i).*\bcash\b.*|usd|eur|gbp|chf|jpy"


def read_holdings(path: str | os.PathLike[str], panel: Panel) -> pd.Series:
    """Read today's portfolio, as the option ``--held`` does.

    Parameters
    ----------
    path : str or path
        A table with the columns ``asset`` and ``weight``, in shares of the capital or in percent.
        A row called cash, and any shortfall, is cash.
    panel : Panel
        Its last period has the assets that can be held.

    Returns
    -------
    Series
        Shares of the capital, by asset, without the cash.

    Raises
    ------
    InputError
        If an asset is not in that period, or the weights are amounts of money.
    """
    return as_shares(read_weights(Path(path)), panel.covariates(-1).index, panel.arrays.assets)


def read_weights(path: Path) -> pd.Series:
    table = read_table(path, ["asset", "weight"])
    asset, weight = (table[find_column(table.columns, n, "holdings")] for n in ("asset", "weight"))
    assets = as_text(asset).str.replace(r"^'(?=[=+\-@])", "", regex=True)  # as we write them
    held = pd.Series(to_numbers(weight, decimal_mark(weight.to_frame())), assets.tolist())
    if held.isna().any():
        refuse(weight, held.isna(), f"is no weight, in {path.name}", "Fill it in, or give 0.")
    return held


def as_shares(held: pd.Series, forecast: pd.Index, known: pd.Index) -> pd.Series:
    """Shares of the capital in the assets that have a forecast. What is left over is cash."""
    held, names = held[held != 0], pd.Series(forecast, forecast.astype(str))
    strangers = ~held.index.isin(names.index)
    cash = strangers & held.index.astype(str).str.fullmatch(_CASH)
    if (ended := strangers & held.index.isin(known.astype(str))).any():
        raise InputError(
            f"Asset {some(held.index[ended])} is held, but has no recent price and so no forecast. "
            "If it was sold or paid out, call its row cash. If it cannot be sold, remove the row, "
            "and give the others as shares of what is left."
        )
    if (strangers & ~cash).any():
        raise InputError(
            f"Asset {some(held.index[strangers & ~cash])} is held, but is not in the data, whose "
            f"assets are {some(forecast)}. Spell it as there, or call its row cash. A row of "
            "totals must go."
        )
    if abs(held.sum() - 100) <= 2:
        warn(f"The holdings sum to {held.sum():g}, and were read as percent.")
        held = held / 100
    elif abs(held.sum()) > 1.5:
        raise InputError(
            f"The holdings sum to {held.sum():g}. Give shares of the capital that sum to 1, or "
            "percent that sum to 100, with any cash in a row called cash."
        )
    held = held[~cash]
    if abs(rest := 1 - held.sum()) > 0.005:
        state = "cash, which the portfolio invests" if rest > 0 else "debt, which it repays"
        warn(f"{abs(rest):.1%} of the capital is taken to be {state}.")
    return held.set_axis(names[held.index].tolist())
