"""The comparison's recorded months, and how its differences are shown."""

from pathlib import Path

import numpy as np
import pandas as pd
from coco import Backtest
from matplotlib.figure import Figure

from . import records
from .display import BLUE, GREY, RED, new_figure, with_legend
from .settings import RESULTS

FOLDER = RESULTS / "comparison"
WHOLE = list(records.PANELS)
SET_ASIDE = ["traded-300", "drawn-1000-few", "size-profitability", "beta-accruals-few"]
# A record keeps these of a backtest's columns. The measures that need the others are undefined.
KEPT = [
    *("assets", "weight", "mean_error", "mean_error_benchmark", "score", "score_benchmark"),
    *("min_variance_return", "min_variance_forecast", "mve_return", "mve_traded", "mve_gross"),
    *("portfolio_return", "portfolio_traded"),
]
_DROPPED = [
    *("second_error", "second_error_benchmark", "total_r2", "factor_share", "max_sharpe_ratio"),
    *("equal_return", "min_variance_traded"),
]


def panels() -> list[str]:
    """The two whole ones, those set aside, and those that the variant was designed on."""
    designed_on = {path.name for path in FOLDER.iterdir() if path.is_dir()} - {*WHOLE, *SET_ASIDE}
    return [*WHOLE, *SET_ASIDE, *sorted(designed_on)]


def label(panel: str) -> str:
    return records.label(panel) if panel in WHOLE else f"The panel {panel} · recorded run"


def recorded(panel: str, cost: float = 0.001) -> dict[str, Backtest]:
    """Each model's backtest, in the order of their timings."""
    paths = {model: FOLDER / panel / f"{model}.csv" for model in seconds("stocks").index}
    return {model: from_record(path, cost) for model, path in paths.items() if path.exists()}


def from_record(path: Path, cost: float = 0.001) -> Backtest:
    """A recorded backtest, with the returns after this cost."""
    months = pd.read_csv(path, index_col="date", parse_dates=True)
    for held in "mve", "umve", "portfolio":
        if f"{held}_return" in months:
            paid = cost * months[f"{held}_traded"]
            months[f"{held}_net_return"] = months[f"{held}_return"] - paid
    return Backtest(months.assign(**dict.fromkeys(_DROPPED, float("nan"))), 12)


def seconds(panel: str) -> pd.Series:
    return pd.read_csv(FOLDER / panel / "seconds.csv", index_col="model")["seconds"]


def summarise(results: dict[str, Backtest]) -> pd.DataFrame:
    return pd.DataFrame({model: result.summary() for model, result in results.items()}).T


def standing(cells: pd.DataFrame) -> str:
    """On how many panels a difference is favourable, and on which it is significant, in words."""
    parts = []
    for word, rows in ("better", cells[cells["better"]]), ("worse", cells[~cells["better"]]):
        if len(rows):
            sure = rows.index[rows["p_value"] < 0.05]
            where = "all" if len(sure) == len(rows) > 1 else ", ".join(sure) or "none"
            parts.append(f"{word} on {len(rows)} (significantly on {where})")
    return ", and ".join(parts)


def picture(cells: pd.DataFrame, title: str) -> Figure:
    figure, axes = new_figure(
        f"{title}. Recorded runs; the stocks are survivors only.", 4, height=5.2, sharey=True
    )
    names = panels()
    groups = np.array([(name not in WHOLE) + (name not in WHOLE + SET_ASIDE) for name in names])
    places = -np.arange(len(names)) - 0.7 * groups
    kinds = [("Seen in full", BLUE, "s"), ("Set aside", RED, "o"), ("Designed on", GREY, "^")]
    shown = {
        "score_gain": (1, "Score gain", "higher"),
        "min_variance_volatility": (100, "Volatility, points", "lower"),
        "r2": (100, "R², points", "higher"),
        "portfolio_sharpe": (1, "Sharpe, rule", "higher"),
    }
    for ax, (measure, (scale, heading, better)) in zip(axes, shown.items(), strict=True):
        rows = scale * cells.xs(measure, level=1).loc[names, ["estimate", "low", "high"]]
        for group, (kind, colour, marker) in enumerate(kinds):
            own, y = rows[groups == group], places[groups == group]
            ax.hlines(y, own["low"], own["high"], color=colour)
            ax.plot(own["estimate"], y, marker, color=colour, markersize=5, label=kind)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_title(heading, fontsize=10)
        ax.set_xlabel(f"{better} is better", fontsize=9)
        ax.set_yticks(places, names)
        ax.grid(axis="y", visible=False)
    return with_legend(figure)
