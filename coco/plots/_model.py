"""Figures of one fit or one forecast."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from coco._core import check_count
from coco._core.risk import Risk
from coco._evaluation.explain import Explanation
from coco.plots._style import COLOURS, new_figure, styled


@styled()
def effects(explanation: Explanation, *, top: int = 4, label: str = "") -> Figure:
    """How the mean and the volatility depend on the ``top`` covariates that move each the most.

    Bands are 95% intervals, if there are any, around the change from the covariate's median.

    Parameters
    ----------
    explanation : Explanation
        From :func:`coco.explain`.
    top : int, default 4
        The covariates to show for each moment.
    label : str, optional
        What the data are, for the top of the figure.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    check_count("top", top, most=8)
    top = min(top, len(explanation.effects.loc["mean"]))
    figure, axes = new_figure(label, rows=2, columns=top, height=4.4, sharey="row", squeeze=False)
    for row, moment, colour in zip(axes, ("mean", "volatility"), COLOURS[3::2], strict=True):
        largest = explanation.effects.loc[moment, "estimate"].abs().nlargest(top)
        for ax, name in zip(row, largest.index, strict=True):
            curve = explanation.curves.loc[moment].loc[name]
            band = curve["value"], curve["low"], curve["high"]
            ax.fill_between(*band, color=colour, alpha=0.2, linewidth=0)
            ax.plot(curve["value"], curve["estimate"], color=colour)
            ax.axhline(0, color="#999999", linewidth=0.8, zorder=1)
            ax.set_xlabel(name, parse_math=False)
        row[0].set_ylabel(f"Change in the {moment}\n(per period)")
        row[0].yaxis.set_major_formatter(PercentFormatter(1))
    return figure


@styled()
def risk(portfolio: Risk, *, top: int = 8, label: str = "") -> Figure:
    """A portfolio's volatility by asset and by factor: the ``top`` largest parts, and the rest.

    Parameters
    ----------
    portfolio : Risk
        From :meth:`coco.Moments.risk`.
    top : int, default 8
        The parts to name.
    label : str, optional
        What the data are, for the top of the figure.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    check_count("top", top, most=40)
    by_factor = _largest(portfolio.by_factor.iloc[:-1], top - 1 or 1, "factors")
    parts = {
        "By asset": _largest(portfolio.by_asset, top, "assets"),
        "By factor": pd.concat([by_factor, portfolio.by_factor.iloc[-1:]]),
    }
    title = f"{label} · " * bool(label) + f"Volatility {portfolio.volatility:.2%} per period"
    figure, axes = new_figure(title, columns=2, height=1.3 + 0.23 * top, sharex=True)
    for ax, (name, part) in zip(axes, parts.items(), strict=True):
        ax.barh(range(len(part)), part, color=COLOURS[3])
        ax.set_yticks(range(len(part)), map(str, part.index), parse_math=False)
        ax.invert_yaxis()
        ax.set(title=name, xlabel="Part of the volatility")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.locator_params(axis="x", nbins=4)
        ax.grid(axis="y", visible=False)
    return figure


def _largest(parts: pd.Series, count: int, kind: str) -> pd.Series:
    ordered = parts[parts != 0].sort_values(key=abs, ascending=False)
    if len(rest := ordered.iloc[count:]) < 2:
        return ordered
    return pd.concat([ordered.iloc[:count], pd.Series({f"{len(rest)} other {kind}": rest.sum()})])
