"""What the portfolio's report assumes, and how it describes the assets and the positions."""

import tempfile
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from coco import DataWarning, InputError, Moments, Panel
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.cluster.hierarchy import leaves_list, linkage

from .display import BLUE, GREY, new_figure, with_legend

MOST_SHOWN = 40  # assets in a figure
_FACTORS, _BARS = 3, 8
_UNITS = {252: "trading day", 365: "day", 52: "week", 12: "month", 4: "quarter"}


def source(file: str | None) -> tuple[Path, str]:
    """The file, and what a figure says of it."""
    if file:
        return Path(file).expanduser(), Path(file).name
    from skfolio.datasets import load_sp500_dataset

    load_sp500_dataset().to_csv(path := Path(tempfile.mkdtemp(), "prices.csv"))
    return path, "Twenty large US stocks, survivors only · computed here"


def _note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def window(panel: Panel) -> int:
    """The usual window, or half of a short file, so that the other half can test it."""
    if panel.returns(-1).notna().any():
        _note("The last period has returns already, so this forecast is for the past.")
    per_year = panel.periods_per_year
    return min(504 if per_year > 52 else 260 if per_year > 12 else 96, max(len(panel) // 2, 1))


def recent(panel: Panel, train: int, horizon: int, years: float) -> Panel:
    """A window and then whole horizons, the last of which ends with the file."""
    tests = min(len(panel) - 1 - train, round(years * panel.periods_per_year)) // horizon
    if tests < 1:
        raise InputError(
            f"The backtest needs {train} periods to fit and {horizon} to test, and the file has "
            f"{len(panel) - 1}. Give a longer history, a shorter HORIZON or more YEARS."
        )
    return panel[-1 - train - tests * horizon :]


def shares(held: Mapping[str, float] | None, assets: pd.Index) -> pd.Series | None:
    if not held:
        return None
    given = pd.Series(held, dtype=float).rename(str)
    if len(unknown := given.index.difference(assets.astype(str))):
        raise InputError(
            f"HELD names {', '.join(map(repr, unknown))}, for which the file has no recent price. "
            "Spell each asset as in the file, and leave cash out."
        )
    if not abs(given.sum(skipna=False)) <= 1.5:
        raise InputError(f"HELD sums to {given.sum(skipna=False):g}. Give shares, such as 0.25.")
    return given.reindex(assets.astype(str), fill_value=0).set_axis(assets)


def feasible(limits: dict[str, Any], count: int) -> dict[str, Any]:
    """With a limit on a position that so many assets can meet."""
    if (limit := limits.get("max_weight")) is None or limit * count >= 1:
        return limits
    return limits | {"max_weight": min(2 / count, 1)}


def facts(
    panel: Panel, train: int, horizon: int, limits: dict[str, Any], held: Any, cost: float
) -> pd.Series:
    unit, dates = _UNITS.get(panel.periods_per_year, "period"), panel.dates.astype(str)
    assets = panel.covariates(-1).index
    if len(gone := panel.arrays.assets.difference(assets)):
        names = ", ".join(map(str, gone[:10])) + f" and {len(gone) - 10} more" * (len(gone) > 10)
        _note(f"No recent price, and so no forecast: {names}.")
    rules = ["Fully invested", "long only" if limits.get("long_only") else "short sales allowed"]
    for name, words in ("max_weight", "in one asset"), ("max_gross", "in longs plus shorts"):
        rules += [f"at most {limits[name]:.0%} {words}"] if limits.get(name) else []
    aim = f"Mean against variance, at a risk aversion of {limits['risk_aversion']:g}"
    ahead = f"{horizon} {unit}{'s' * (horizon > 1)}"
    rows = {
        "History": f"{len(panel) - 1:,} {unit}s, from {dates[0]} to {dates[-2]}",
        "Forecast": f"{len(assets):,} assets, for {ahead} from {dates[-1]}",
        "Model": f"The weighted variant of COCO, on the last {train} {unit}s",
        "Aim": "The least variance" if limits.get("min_variance") else aim,
        "Limits": ", ".join(rules),
        "Cost": f"{cost:.2%} of each amount bought or sold",
        "Held today": "Cash alone, since HELD is not set"
        if held is None
        else f"{(held != 0).sum()} assets, and {1 - held.sum():z.0%} in cash",
    }
    return pd.Series(rows)


def forecasts(moments: Moments, window: Panel, annual: float) -> pd.DataFrame:
    arrays, per_year = window.arrays, window.periods_per_year
    past = pd.Series(arrays.returns, arrays.assets_of(slice(None))).groupby(level=0)
    columns = {
        "Mean": annual * moments.mean,
        "Mean in the window": per_year * past.mean(),
        "Volatility": annual**0.5 * moments.volatility,
        "Volatility in the window": per_year**0.5 * past.std(),
    }
    return pd.DataFrame(columns, moments.mean.index).rename_axis("asset")


def _covariance(moments: Moments, assets: pd.Index) -> np.ndarray:
    loadings = moments.loadings.loc[assets].to_numpy()
    return loadings @ loadings.T + np.diag(moments.idiosyncratic_variance.loc[assets])


def factor_shares(moments: Moments, weights: pd.Series) -> pd.Series:
    """Shares of the variance, for the largest principal components of the positions' gains."""
    held = weights[weights.abs() > 1e-6]
    values, vectors = np.linalg.eigh(np.outer(held, held) * _covariance(moments, held.index))
    parts = values * vectors.sum(axis=0) ** 2
    parts /= parts.sum()
    top = [i for i in np.argsort(-parts)[:_FACTORS] if parts[i] >= 0.005]
    names = [_named(pd.Series(vectors[:, i] * np.sign(held), held.index)) for i in top]
    return pd.Series([*parts[top], 1 - parts[top].sum()], [*names, "All smaller factors"])


def _named(moves: pd.Series) -> str:
    moves = moves.sort_values(key=abs, ascending=False)
    moves = moves[moves.abs() >= moves.abs().max() / 3] * np.sign(moves.iloc[0])
    sides = [[_short(name) for name in side.index] for side in (moves[moves > 0], moves[moves < 0])]
    return " against ".join(
        ", ".join(side[:3]) + f" and {len(side) - 3} more" * (len(side) > 3)
        for side in sides
        if side
    )


def _short(name: object, most: int = 24) -> str:
    text = str(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize=8.5)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", nbins=5)


def asset_figure(forecasts: pd.DataFrame, label: str) -> Figure:
    rows = forecasts.sort_values("Volatility")
    figure, axes = new_figure(label, 2, height=1.4 + 0.16 * len(rows), sharey=True)
    for ax, name in zip(axes, ("Mean", "Volatility"), strict=True):
        y, past = range(len(rows)), rows[f"{name} in the window"]
        ax.plot(rows[name], y, "o", color=BLUE, markersize=5, label="Forecast", zorder=3)
        ax.plot(past, y, "x", color=GREY, markersize=4, label="As it was in the window")
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_title(f"{name} a year")
        _rows(ax, list(map(_short, rows.index)))
    return with_legend(figure)


def correlation_figure(moments: Moments, assets: pd.Index, label: str) -> Figure:
    covariance = _covariance(moments, assets)
    scale = np.sqrt(np.diag(covariance))
    correlation, order = covariance / np.outer(scale, scale), np.arange(len(assets))
    if len(assets) > 2:
        apart = np.maximum(1 - correlation[np.triu_indices(len(assets), 1)], 0)
        order = leaves_list(linkage(apart, "average", optimal_ordering=True))
    figure, ax = new_figure(label, height=min(2.6 + 0.12 * len(assets), 6.6))
    image = ax.imshow(correlation[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1)
    names = list(map(_short, assets[order]))
    ax.set_xticks(range(len(names)), names, parse_math=False, fontsize=8, rotation=90)
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize=8)
    ax.grid(visible=False)
    figure.colorbar(image, label="Forecast correlation", shrink=0.7)
    return figure


def risk_figure(by_asset: pd.Series, by_factor: pd.Series, label: str) -> Figure:
    by_asset = by_asset[by_asset.abs() > 1e-6].sort_values(key=abs, ascending=False).rename(_short)
    if len(rest := by_asset.iloc[_BARS:]) > 1:
        others = pd.Series({f"The other {len(rest)}": rest.sum()})
        by_asset = pd.concat([by_asset.iloc[:_BARS], others])
    figure, axes = new_figure(label, 2, height=3.2)
    for ax, name, parts in zip(axes, ("asset", "factor"), (by_asset, by_factor), strict=True):
        bars = ax.barh(range(len(parts)), parts, color=BLUE)
        ax.bar_label(bars, [f"{part:z.0%}" for part in parts], padding=2, fontsize=8.5)
        ax.set(title=f"By {name}", xlabel="Share of the variance", xmargin=0.2)
        ax.grid(axis="y", visible=False)
        _rows(ax, [textwrap.fill(name, 26) for name in parts.index])
    return figure
