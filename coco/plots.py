"""The paper's figures, in one style. Each function returns a Matplotlib figure."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import PercentFormatter

from coco._errors import check_choice
from coco._study.backtest import Backtest
from coco._study.simulation import Simulation
from coco._study.study import Study

__all__ = ["MEASURES", "convergence", "cross_section", "exhibit"]

_AXES = {
    "r2": "R² of returns",
    "r2_second": "R²,² of return products",
    "score_differential": "Score differential",
    "score_gain": "Score gain per asset",
    "total_r2": "Total R²",
    "factor_share": "Factor share ρᶠ",
    "predicted_sharpe": "Predicted Sharpe (annual)",
    "sharpe": "Realised Sharpe (annual)",
}
MEASURES = tuple(_AXES)
"""The measures that :func:`exhibit` can draw."""
_IN_PERCENT = ("r2", "r2_second", "total_r2", "factor_share")
_KERNELS = {"cosine": "Cosine", "gaussian": "Gaussian", "laplace": "Laplace", "imq": "IMQ"}

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#0055A0", "#CC79A7", "#D55E00", "#777777")
_RANK_COLOURS = dict(zip((5, 10, 20, 40), _COLOURS, strict=False))
_CRASHES = (
    ("1987-08", "1987-12"),
    ("2000-03", "2002-10"),
    ("2007-10", "2009-03"),
    ("2020-02", "2020-03"),
)
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


def exhibit(
    study: Study, measure: str, *, window: int | None = None, label: str | None = None
) -> Figure:
    """One measure over time: a column for each kernel, rolling above and expanding below.

    ``window`` counts test periods, and defaults to two years' worth. ``label`` says what the data
    are, and defaults to the study's own.

    >>> from coco import datasets, run_study
    >>> study = run_study(datasets.synthetic(months=30, peak=50), ranks=[2], train=24)
    >>> len(exhibit(study, "sharpe", window=3).axes)
    4
    """
    check_choice("measure", measure, MEASURES)
    columns = [(kernel, measure) for kernel in study.kernels]
    return _curves(study, columns, None, window, label)


def cross_section(sizes: pd.Series, *, label: str = "") -> Figure:
    """The number of assets in each period, and its running average."""
    with _figure(label, height=3.2) as (figure, axes):
        ax = axes[0, 0]
        ax.plot(sizes, color=_COLOURS[3], label="Assets")
        ax.plot(
            sizes.expanding().mean(), color=_COLOURS[5], linestyle="--", label="Running average"
        )
        ax.set(ylabel="Number of assets", ylim=(0, 1.08 * sizes.max()))
        _time_axis(ax, sizes.index, shade=False)
        _legend(figure, ax)
    return figure


def convergence(simulation: Simulation, *, label: str | None = None) -> Figure:
    """Box plots of the log squared distance to the population, and the theory's slope of -1."""
    logs = np.log(simulation.replications.set_index("periods")["distance"]).groupby("periods")
    lengths, samples = zip(*logs, strict=True)
    places, means = np.log10(lengths), np.log(simulation.summary()["mean"].to_numpy())
    label = simulation.manifest["data"].get("label", "") if label is None else label
    with _figure(label, height=4) as (figure, axes):
        ax = axes[0, 0]
        dots = {"marker": ".", "markersize": 3, "markeredgecolor": "#777777"}
        ax.boxplot(
            samples, positions=places, widths=0.3, flierprops=dots, medianprops={"color": "black"}
        )
        ax.plot(places, means, "D", color=_COLOURS[3], label="Log of the mean")
        theory = means[-1] - np.log(10) * (places - places[-1])
        ax.plot(places, theory, "--", color=_COLOURS[5], label="Slope −1, through the last mean")
        ax.set_xticks(places, [f"{length:,}" for length in lengths])
        ax.set(xlabel="Sample length T (periods, log scale)", ylabel="Log squared distance")
        _legend(figure, ax)
    return figure


def _simulated_exhibits(study: Study, population: Backtest, label: str) -> dict[str, Figure]:
    """The appendix's four figures of the rolling study on simulated returns."""
    groups = {
        "r2": ["r2", "r2_second"],
        "score": ["score_differential"],
        "variation": ["total_r2", "factor_share"],
        "sharpe": ["predicted_sharpe", "sharpe"],
    }
    return {
        name: _curves(study, [(study.kernels[0], m) for m in measures], population, None, label)
        for name, measures in groups.items()
    }


@contextmanager
def _figure(
    label: str, rows: int = 1, columns: int = 1, height: float = 3.4, **sharing: Any
) -> Iterator[tuple[Figure, Any]]:
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(7.6, height), dpi=130, layout="constrained", facecolor="white")
        # A user's label is text, even where it holds dollar signs.
        figure.suptitle(
            label, x=0.005, ha="left", fontsize=9.5, color="#444444", parse_math=False, wrap=True
        )
        yield figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _legend(figure: Figure, ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    count = len(labels) if len(labels) < 7 else 4
    figure.legend(handles, labels, loc="outside lower center", ncols=count, columnspacing=1.2)


def _rank_colours(ranks: Sequence[int]) -> dict[int, str]:
    spare = [colour for colour in _COLOURS if colour not in map(_RANK_COLOURS.get, ranks)]
    return {m: _RANK_COLOURS.get(m) or spare[i % len(spare)] for i, m in enumerate(ranks)}


def _curves(
    study: Study,
    columns: Sequence[tuple[str, str]],
    population: Backtest | None,
    window: int | None,
    label: str | None,
) -> Figure:
    """A column of two panels for each pair of a kernel and a measure."""
    step, per_year = study.manifest["settings"]["step"], study.manifest["data"]["periods_per_year"]
    dates = study.monthly.index.unique()
    if window is None:
        window = min(max(2 * per_year // step, 6), max(len(dates) // 2, 2))
    unit = {12: "months", 4: "quarters"}.get(per_year, "periods")
    titles = f"rolling {window * step} {unit}", "expanding"
    label = study.manifest["data"].get("label", "") if label is None else label
    one_measure = len({measure for _, measure in columns}) == 1

    def lines(result: Backtest) -> tuple[pd.DataFrame, pd.DataFrame]:
        # The first expanding values are noise, and would set the scale.
        return result.rolling(window), result.expanding().iloc[min(window, len(dates)) - 1 :]

    sharing = {"sharex": True, "sharey": "row" if one_measure else False}
    with _figure(label, 2, len(columns), 5.2, **sharing) as (figure, axes):
        for (kernel, measure), pair in zip(columns, axes.T, strict=True):
            drawn: list[tuple[Backtest, str, dict[str, Any]]] = [
                (study.backtest(kernel, m), measure, {"color": colour, "label": f"m = {m}"})
                for m, colour in _rank_colours(study.ranks).items()
            ]
            if population is not None:
                drawn.append(
                    (population, measure, {"color": "black", "ls": ":", "label": "Population"})
                )
            if measure == "sharpe":
                drawn.append(
                    (drawn[0][0], "equal_sharpe", {"color": "#555555", "ls": "--", "label": "1/N"})
                )
            for result, name, style in drawn:
                for ax, table in zip(pair, lines(result), strict=True):
                    ax.plot(table[name], marker="." if len(dates) < 12 else None, **style)
            for ax, title in zip(pair, titles, strict=True):
                ax.set_title(f"{_KERNELS[kernel]} kernel, {title}")
                if not one_measure or ax in axes[:, 0]:
                    ax.set_ylabel(_AXES[measure])
                if measure in _IN_PERCENT:
                    ax.yaxis.set_major_formatter(PercentFormatter(1))
                if ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
                    ax.axhline(0, color="#999999", linewidth=0.8, zorder=1)
                _time_axis(ax, dates, shade=per_year == 12)
        _legend(figure, axes[0, -1])
    return figure


def _time_axis(ax: Axes, dates: pd.Index, shade: bool) -> None:
    """Label the axis, and shade the paper's four crashes from peak to trough."""
    calendar = isinstance(dates, pd.DatetimeIndex)
    if ax.get_subplotspec().is_last_row():  # type: ignore[union-attr]
        ax.set_xlabel("Date" if calendar else "Period")
    if not calendar:
        return
    locator = AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    spans: list[Any] = [(np.datetime64(a), np.datetime64(b) + 1) for a, b in _CRASHES if shade]
    for i, span in enumerate(s for s in spans if s[1] > dates[0] and s[0] < dates[-1]):
        ax.axvspan(*span, color="#D9D9D9", linewidth=0, zorder=0, label=None if i else "Crash")
