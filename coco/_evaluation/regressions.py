"""Time-series regressions of portfolio returns on factors."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coco._core import InputError, check_choice

_FIT = "Adj. R²"


def regress(returns: pd.Series, factors: pd.DataFrame, errors: str) -> pd.DataFrame:
    """Estimates, standard errors and p-values by term, and the adjusted R² in a last row.

    HAC errors are Newey and West's, with their rule of thumb 4 (T / 100)^(2/9) for the lags.
    """
    from linearmodels import OLS

    check_choice("errors", errors, ("ols", "hac"))
    design = factors.reindex(returns.index).dropna()
    returns = returns[design.index]
    design.insert(0, "(Intercept)", 1.0)
    if len(design) <= design.shape[1] + 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(
            f"{len(design)} test periods cannot identify {design.shape[1]} coefficients. "
            "Use more periods or fewer factors."
        )
    lags = int(4 * (len(returns) / 100) ** (2 / 9))
    hac: dict[str, Any] = {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": lags}
    options = hac if errors == "hac" else {"cov_type": "unadjusted"}
    fit = OLS(returns, design).fit(debiased=True, **options)
    table = pd.DataFrame(
        {"estimate": fit.params, "std_error": fit.std_errors, "p_value": fit.pvalues}
    )
    table.loc[_FIT, "estimate"] = fit.rsquared_adj
    return table.rename_axis("term")


def regression_table(regressions: pd.DataFrame, kernel: str | None = None) -> pd.DataFrame:
    """Lay out regressions as the paper's Table 1 does.

    Parameters
    ----------
    regressions : DataFrame
        From :meth:`Study.regressions` or :meth:`Backtest.regressions`, or several of the latter
        joined by ``pandas.concat({name: table})``.
    kernel : str, optional
        Of a study: the kernel whose rows to take.

    Returns
    -------
    DataFrame
        Text, with a column for each rank or name. Standard errors are in parentheses, and stars
        mark p < 0.05, 0.01 and 0.001. A factor that a regression lacks has empty cells.
    """
    rows = regressions if kernel is None else regressions.xs(kernel).rename("m={}".format, level=0)
    if rows.index.nlevels == 1:
        rows = pd.concat({"Estimate": rows})
    if rows.index.nlevels > 2:
        raise InputError("A study has a table for each kernel. Name one, such as 'cosine'.")
    columns = {name: _cells(rows.xs(name)) for name in rows.index.unique(0)}
    lines = dict.fromkeys(line for cells in columns.values() for line in cells)
    order = sorted(lines, key=lambda line: line.term == _FIT)
    return pd.DataFrame(
        {name: [cells.get(line, "") for line in order] for name, cells in columns.items()},
        ["" if line.is_error else line.term for line in order],
    )


class _Line(NamedTuple):
    term: Hashable
    is_error: bool


def _cells(regression: pd.DataFrame) -> dict[_Line, str]:
    cells = {}
    for term, row in regression.iterrows():
        stars = "*" * sum(row["p_value"] < level for level in (0.05, 0.01, 0.001))
        cells[_Line(term, is_error=False)] = f"{row['estimate']:.2f}{stars}"
        if not np.isnan(row["std_error"]):
            cells[_Line(term, is_error=True)] = f"({row['std_error']:.2f})"
    return cells
