"""The paper's figures."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from coco._core import InputError, check_choice
from coco._evaluation.intervals import LEAST_PERIODS, intervals
from coco._evaluation.measures import LABELS, measures
from coco._evaluation.result import Backtest
from coco._evaluation.simulation import Simulation
from coco._evaluation.study import Study
from coco.plots._style import COLOURS, legend, new_figure, rank_colours, styled, time_axis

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
_UNITS = {365: "days", 252: "days", 52: "weeks", 12: "months", 4: "quarters"}
_KERNELS = {"cosine": "Cosine", "gaussian": "Gaussian", "laplace": "Laplace", "imq": "IMQ"}


class _Line(NamedTuple):
    result: Backtest
    label: str
    colour: str


@styled()
def exhibit(
    study: Study | Backtest | Mapping[str, Backtest],
    measure: str | Sequence[str],
    *,
    window: int | None = None,
    label: str | None = None,
    population: Backtest | None = None,
    band: bool | int | str = False,
) -> Figure:
    """Draw measures over time: a column for each measure and kernel, rolling above expanding.

    Parameters
    ----------
    study : Study, Backtest or dict of Backtest
        From :func:`coco.run_study`, with a line for each rank. Or any models' backtests by name,
        with a line for each.
    measure : str or list of str
        Among those of :meth:`coco.Backtest.summary`.
    window : int, optional
        The test periods of a rolling measure. By default two years' worth.
    label : str, optional
        What the data are, for the top of the figure. By default the study's own.
    population : Backtest, optional
        Of the true moments, for a dotted line.
    band : bool, int or str, default False
        Shade the 95% interval of the expanding line of this rank or name. ``True`` means the last.
        A measure that has none in :meth:`coco.Backtest.intervals` gets no band.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.

    Examples
    --------
    >>> from coco import datasets, run_study
    >>> from coco.plots import exhibit
    >>> study = run_study(datasets.synthetic(months=30, peak=50), ranks=[2], train=24)
    >>> len(exhibit(study, "sharpe", window=3).axes)
    4
    >>> len(exhibit({"Cosine": study.backtest("cosine", 2)}, "score_gain").axes)
    2
    """
    groups = _lines(study)
    lines = next(iter(groups.values()))
    first = next(iter(lines.values())).result
    results = [line.result for line in lines.values()]
    known = [measures(result.monthly, result.periods_per_year) for result in results]
    names = list(measure) if isinstance(measure, list | tuple) else [str(measure)]
    for name in names:
        check_choice("measure", name, tuple(key for key in LABELS if all(key in m for m in known)))
    band = list(lines)[-1] if band is True else band
    if band and band not in lines:
        raise InputError(f"band must be True, False or one of {list(lines)}, not {band!r}.")
    dates, per_year, step = first.monthly.index, first.periods_per_year, 1
    unit = "tests"  # a backtest does not say how far apart they are
    if isinstance(study, Study):
        step, unit = study.manifest["settings"]["step"], _UNITS.get(int(per_year), "periods")
        label = study.manifest["data"].get("label", "") if label is None else label
    if window is None:
        window = min(max(int(2 * per_year // step), 6), max(len(dates) // 2, 2))
    titles = f"rolling {window * step} {unit}", "expanding"
    columns = [(group, name) for name in names for group in groups]
    one_measure = len(set(names)) == 1

    def draw(pair: Sequence[Axes], result: Backtest, name: str, **style: Any) -> None:
        # The first expanding values are noise, and would set the scale.
        tables = (
            result.rolling(window),
            result.expanding().iloc[min(window, len(result.monthly)) - 1 :],
        )
        for ax, table in zip(pair, tables, strict=True):
            ax.plot(table[name], marker="." if len(dates) < 12 else None, **style)

    sharing = {"sharex": True, "sharey": "row" if one_measure else False}
    figure, axes = new_figure(
        label or "", rows=2, columns=len(columns), height=5.2, squeeze=False, **sharing
    )
    for (group, name), pair in zip(columns, axes.T, strict=True):
        for line in groups[group].values():
            draw(pair, line.result, name, color=line.colour, label=line.label)
        if population is not None:
            draw(pair, population, name, color="black", ls=":", label="Population")
        if name == "sharpe":
            draw(pair, first, "equal_sharpe", color="#555555", ls="--", label="1/N")
        if band:
            _shade(pair[1], groups[group][band], name, window)
        for ax, title in zip(pair, titles, strict=True):
            ax.set_title(f"{group}, {title}" if group else title.capitalize())
            if not one_measure or ax in axes[:, 0]:
                ax.set_ylabel(_AXES.get(name, LABELS[name][0]))
            if "%" in LABELS[name][1]:
                ax.yaxis.set_major_formatter(PercentFormatter(1))
            if ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
                ax.axhline(0, color="#999999", linewidth=0.8, zorder=1)
            time_axis(ax, dates, shade=per_year >= 12)
    legend(figure, axes[1, -1])
    return figure


def _lines(study: Any) -> dict[str, dict[Any, _Line]]:
    """By the title of a column, its lines by rank or by name."""
    if isinstance(study, Study) and not study.kernels:
        study = {study.manifest["settings"]["model"]: study.backtest()}
    if isinstance(study, Study):
        return {
            f"{_KERNELS[kernel]} kernel": {
                m: _Line(study.backtest(kernel, m), f"m = {m}", colour)
                for m, colour in rank_colours(study.ranks).items()
            }
            for kernel in study.kernels
        }
    results = {"Model": study} if isinstance(study, Backtest) else study
    if not isinstance(results, Mapping) or set(map(type, results.values())) != {Backtest}:
        raise InputError('exhibit takes a Study, or backtests by name, such as {"CMK": result}.')
    if len({result.periods_per_year for result in results.values()}) > 1:
        raise InputError("The backtests differ in their frequency or horizon. Draw them apart.")
    lines = {}
    for (name, result), colour in zip(results.items(), cycle(COLOURS[3:] + COLOURS[:3])):
        # Matplotlib takes dollar signs for mathematics, and hides a name that begins with "_".
        lines[name] = _Line(result, f" {name}".replace("$", r"\$"), colour)
    return {"": lines}


@styled()
def cross_section(sizes: pd.Series, *, label: str = "") -> Figure:
    """The number of assets in each period, and its running average.

    Parameters
    ----------
    sizes : Series
        By date, as :attr:`coco.Panel.sizes`.
    label : str, optional
        What the data are, for the top of the figure.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    figure, ax = new_figure(label, height=3.2)
    ax.plot(sizes, color=COLOURS[3], label="Assets")
    ax.plot(sizes.expanding().mean(), color=COLOURS[5], linestyle="--", label="Running average")
    ax.set(ylabel="Number of assets", ylim=(0, 1.08 * sizes.max()))
    time_axis(ax, sizes.index, shade=False)
    legend(figure, ax)
    return figure


@styled()
def convergence(simulation: Simulation, *, label: str | None = None) -> Figure:
    """Box plots of the log squared distance to the population, and the theory's slope of -1.

    Parameters
    ----------
    simulation : Simulation
        From :func:`coco.simulate`.
    label : str, optional
        What the data are, for the top of the figure. By default the simulation's own.

    Returns
    -------
    matplotlib.figure.Figure
        It is neither shown nor saved.
    """
    logs = np.log(simulation.replications.set_index("periods")["distance"]).groupby("periods")
    lengths, samples = zip(*logs, strict=True)
    places, means = np.log10(lengths), np.log(simulation.summary()["mean"].to_numpy())
    label = simulation.manifest["data"].get("label", "") if label is None else label
    figure, ax = new_figure(label, height=4)
    dots = {"marker": ".", "markersize": 3, "markeredgecolor": "#777777"}
    ax.boxplot(
        samples, positions=places, widths=0.3, flierprops=dots, medianprops={"color": "black"}
    )
    ax.plot(places, means, "D", color=COLOURS[3], label="Log of the mean")
    theory = means[-1] - np.log(10) * (places - places[-1])
    ax.plot(places, theory, "--", color=COLOURS[5], label="Slope −1, through the last mean")
    ax.set_xticks(places, [f"{length:,}" for length in lengths])
    ax.set(xlabel="Sample length T (periods, log scale)", ylabel="Log squared distance")
    legend(figure, ax)
    return figure


def _shade(ax: Axes, line: _Line, name: str, first: int) -> None:
    """The interval at a dozen dates. The wide first ones do not set the scale."""
    monthly = line.result.monthly
    if len(monthly) < (first := max(first, LEAST_PERIODS)):
        return
    ends = np.unique(np.linspace(first, len(monthly), 12).astype(int))
    so_far = {end: measures(monthly[:end], line.result.periods_per_year)[name] for end in ends}
    table = intervals(so_far, 0.95)
    if table["low"].isna().all():
        return
    lines, late = ax.dataLim.intervaly.copy(), table.iloc[len(table) // 2 :]
    label = f"95% band, {line.label.strip()}"
    style = {"color": line.colour, "alpha": 0.15, "linewidth": 0, "label": label}
    ax.fill_between(monthly.index[ends - 1], table["low"], table["high"], **style)  # type: ignore[arg-type]
    ax.dataLim.intervaly = min(lines[0], late["low"].min()), max(lines[1], late["high"].max())
    ax.autoscale_view()
