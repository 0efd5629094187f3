"""The report's figures. The assets' names are a user's, and stay text."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.cluster.hierarchy import leaves_list, linkage

from coco import Moments
from coco.plots import new_figure
from coco_book.methods.assets import covariance_of, short
from coco_book.methods.track_record import TrackRecord
from coco_book.presentation.dots import dots
from coco_book.presentation.figures import BLUE, GREY, RED

MOST_SHOWN = 40  # assets in a figure
_BARS = 8


def asset_figure(means: pd.DataFrame, volatility: pd.Series, label: str) -> Figure:
    order = volatility.sort_values().index
    parts = {
        "annual_mean": means.loc[order],
        "annual_volatility": volatility[order].to_frame("estimate"),
    }
    rows = pd.concat(parts).swaplevel()
    figure = dots(rows, list(parts), label, against=None, verbatim=True)
    figure.axes[0].set_yticks(range(len(order)), list(map(short, order)), parse_math=False)
    for ax in figure.axes:
        ax.axvline(0, color="black", linewidth=0.8)
    return figure


def correlation_figure(moments: Moments, assets: pd.Index, label: str) -> Figure:
    covariance = covariance_of(moments, assets)
    scale = np.sqrt(np.diag(covariance))
    correlation, order = covariance / np.outer(scale, scale), np.arange(len(assets))
    if len(assets) > 2:
        apart = np.maximum(1 - correlation[np.triu_indices(len(assets), 1)], 0)
        order = leaves_list(linkage(apart, "average", optimal_ordering=True))
    figure, ax = new_figure(label, height=min(2.6 + 0.12 * len(assets), 6.6))
    image = ax.imshow(correlation[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1)
    names = list(map(short, assets[order]))
    ax.set_xticks(range(len(names)), names, parse_math=False, fontsize=8, rotation=90)
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize=8)
    ax.grid(visible=False)
    figure.colorbar(image, label="Forecast correlation", shrink=0.7)
    return figure


def risk_figure(by_asset: pd.Series, by_factor: pd.Series, label: str) -> Figure:
    by_asset = by_asset[by_asset.abs() > 1e-6].sort_values(key=abs, ascending=False).rename(short)
    if len(rest := by_asset.iloc[_BARS:]) > 1:
        others = pd.Series({f"The other {len(rest)}": rest.sum()})
        by_asset = pd.concat([by_asset.iloc[:_BARS], others])
    figure, axes = new_figure(label, columns=2, height=3.2)
    for ax, name, parts in zip(axes, ("asset", "factor"), (by_asset, by_factor), strict=True):
        bars = ax.barh(range(len(parts)), parts, color=BLUE)
        ax.bar_label(bars, [f"{part:z.0%}" for part in parts], padding=2, fontsize=8.5)
        ax.set(title=f"By {name}", xlabel="Share of the variance", xmargin=0.2)
        ax.grid(axis="y", visible=False)
        _rows(ax, [textwrap.fill(name, 26) for name in parts.index])
    return figure


def record_figure(records: Mapping[str, TrackRecord], risk: pd.DataFrame, label: str) -> Figure:
    """The first record is the rule's. `risk` has its `Realised` returns and `Predicted` risk."""
    figure, axes = new_figure(label, columns=2, rows=2, height=5.2, sharex=True)
    styles = [(BLUE, 1.3), (GREY, 0.6)]
    for (name, record), (colour, width) in zip(records.items(), styles, strict=True):
        charts = {
            "Wealth after costs": record.wealth,
            "Drawdown": record.drawdown,
            "Share of the capital traded": record.traded.iloc[1:],
        }
        for ax, (title, line) in zip(axes.flat, charts.items(), strict=False):
            ax.plot(line, color=colour, label=_plain(name), linewidth=width, zorder=1 + width)
            ax.set_title(title)
    trades = max(min(12, len(risk) // 3), 1)
    risk = np.sqrt((risk**2).rolling(trades).mean())
    axes[1, 1].plot(risk["Realised"], color=BLUE, label="Realised", linewidth=1.1)
    axes[1, 1].plot(risk["Predicted"], ":", color=RED, label="Predicted")
    axes[1, 1].set(title=f"The rule's volatility, over {trades} trades", ylim=(0, None))
    for ax in axes.flat[1:]:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    for ax in axes[0, 0], axes[1, 1]:
        ax.legend(fontsize=9)
    figure.autofmt_xdate()
    return figure


def weights_figure(weights: pd.DataFrame, label: str) -> Figure:
    """Long positions stack upwards, and short ones downwards."""
    sizes = weights.abs().mean().sort_values(ascending=False)
    named, others = sizes.index[: _BARS + 1], sizes.index[_BARS + 1 :]
    colours = [c for i, c in enumerate(colormaps["tab10"](range(10))) if i != 7][: len(named)]
    names = [_plain(asset) for asset in named] + [f"The other {len(others)}"] * (len(others) > 0)
    figure, ax = new_figure(label, height=3.6)
    for part in weights.clip(upper=0), weights.clip(lower=0):
        layers = [*part[named].to_numpy().T, part[others].sum(axis=1)]
        areas = ax.stackplot(weights.index, layers, colors=[*colours, "#CCCCCC"], step="post")
    ax.set(ylabel="Share of the capital", xmargin=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(areas[: len(names)], names, loc="outside lower center", ncols=5, fontsize=9)
    return figure


def _plain(name: object) -> str:
    """For a legend, which would set dollar signs as mathematics, and hide a leading underscore."""
    return " " + short(name).replace("$", r"\$")


def _rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), names, parse_math=False, fontsize=8.5)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", nbins=5)
