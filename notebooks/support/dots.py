"""Estimates as dots, with their intervals as lines."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .claims import Card, Finding
from .display import BLUE, GREEN, HEADINGS, PINK, RED, WORDS, new_figure
from .verdicts import DIFFERS, HOLDS, NONE, UNSURE

_SERIES = [(BLUE, "o"), (RED, "s"), (GREEN, "^"), (PINK, "D")]
_VERDICTS = {
    HOLDS: ("✓", BLUE, "#E3EEF8"),
    DIFFERS: ("✗", RED, "#FBE8DB"),
    UNSURE: ("?", "#555555", "white"),
    NONE: ("–", "#888888", "white"),
}


def dots(
    series: Mapping[str, pd.DataFrame] | pd.DataFrame,
    measures: list[str] | Mapping[str, str],
    label: str,
    against: float = 0.0,
    note: str = "",
) -> Figure:
    """A panel for each measure, which is the rows' last level. The others name a line.

    A dot is filled where its interval excludes `against`. `measures` may give headings.
    """
    series = {"": series} if isinstance(series, pd.DataFrame) else series
    headings = measures if isinstance(measures, Mapping) else {m: WORDS[m] for m in measures}
    drawn = [key for rows in series.values() for key in rows.index if key[-1] in headings]
    lines = list(dict.fromkeys(key[:-1] for key in drawn))
    height = 1.55 + len(lines) * (0.16 + 0.07 * len(series)) + 0.25 * (len(series) > 1)
    figure, axes = new_figure(label, len(headings), height=height, sharey=True, squeeze=False)
    for ax, (measure, heading) in zip(axes[0], headings.items(), strict=True):
        for i, (rows, (colour, marker)) in enumerate(zip(series.values(), _SERIES, strict=False)):
            rows = rows[rows.index.get_level_values(-1) == measure]
            y = np.array([lines.index(key[:-1]) for key in rows.index], float)
            y += 0.75 * ((i + 0.5) / len(series) - 0.5)
            sure = (rows["low"] > against) | (rows["high"] < against)
            ax.hlines(y, rows["low"], rows["high"], color=colour, linewidth=1.1)
            fill = np.where(sure, colour, "white")
            ax.scatter(rows["estimate"], y, 20, fill, marker, edgecolors=colour, zorder=3)
        ax.axvline(against, color="black", linewidth=0.8)
        ax.set_title(textwrap.fill(heading, 60 // len(headings) + 2))
        ax.xaxis.set_major_locator(MaxNLocator(3 if len(headings) > 2 else 5))
        if "%" in HEADINGS.get(measure, ("", ""))[1]:
            ax.xaxis.set_major_formatter(lambda x, _: f"{100 * x:.3g}%".replace("-", "−"))
        ax.tick_params(labelsize=9)
        ax.grid(axis="y", visible=False)
    names = [textwrap.fill(", ".join(map(_word, line)), 32) for line in lines]
    ax.set_yticks(range(len(lines)), names, parse_math=False)
    ax.set_ylim(len(lines) - 0.5, -0.5)
    keys = [Line2D([], [], color=colour, marker=marker) for colour, marker in _SERIES]
    figure.legend(
        keys[: len(series)] if len(series) > 1 else [],
        list(series) if len(series) > 1 else [],
        title=f"{note} Lines are 95% intervals. A filled dot's excludes {against:g}.".strip(),
        title_fontsize=9,
        loc="outside lower center",
        ncols=4,
    )
    return figure


def _word(level: Any) -> str:
    return f"m = {level}" if isinstance(level, int | np.integer) else WORDS.get(level, level)


def scorecard(cards: Mapping[str, Card], label: str) -> Figure:
    """A row for each claim, and a column for each card. Every cell has a scale of its own."""
    claims = list(next(iter(cards.values())))
    height = 1.3 + 0.52 * len(claims)
    figure, axes = new_figure(label, len(cards), height=height, sharey=True, squeeze=False)
    for ax, (name, card) in zip(axes[0], cards.items(), strict=True):
        for row, finding in enumerate(card.values()):
            if finding is not None:
                _cell(ax, row, finding, left=-1.15 - 0.1 * len(cards))
            ax.axhline(row + 0.5, color="#DDDDDD", linewidth=0.6)
        ax.set_title(name, parse_math=False)
        ax.set(xlim=(-1.25 - 0.2 * len(cards), 1.08), ylim=(len(claims) - 0.5, -0.5), xticks=[])
        ax.tick_params(length=0, labelsize=9)
        ax.spines[:].set_visible(False)
        ax.grid(visible=False)
    ax.set_yticks(range(len(claims)), [textwrap.fill(claim, 26) for claim in claims])
    key = "     ".join(f"{sign} {verdict}" for verdict, (sign, *_) in _VERDICTS.items())
    figure.supxlabel(
        f"{key}\nUnder each sign: how many estimates lie on the paper's side, which is hatched.",
        fontsize=9,
    )
    return figure


def _cell(ax: Axes, row: int, finding: Finding, left: float) -> None:
    sign, colour, tint = _VERDICTS[finding.verdict]
    bounds = [bound for bound in (finding.above, finding.below) if np.isfinite(bound)]
    centre, values = np.mean(bounds), finding.rows[["estimate", "low", "high"]].to_numpy(float)
    apart = np.abs(values - centre)  # a few very long intervals are cut, and no estimate is
    reach = max(1.05 * apart[:, 0].max(), np.nanquantile(apart, 0.95), np.ptp(bounds)) or 1.0
    estimate, low, high = np.clip((values - centre) / reach, -1, 1).T
    start, stop = np.clip((np.array([finding.above, finding.below]) - centre) / reach, -1, 1)

    top, bottom = row - 0.42, row + 0.2
    ax.axhspan(row - 0.5, row + 0.5, color=tint, linewidth=0, zorder=0)
    hatching = {"facecolor": "none", "edgecolor": "#C4C4C4", "hatch": "////", "linewidth": 0}
    ax.fill_between([start, stop], top, bottom, **hatching)
    ax.vlines((np.array(bounds) - centre) / reach, top, bottom, color="black", linewidth=0.9)
    y, many = np.linspace(top, bottom, len(values) + 2)[1:-1], len(values) > 12
    ax.hlines(y, low, high, color=colour, linewidth=0.25 if many else 0.8, alpha=0.7)
    ax.plot(estimate, y, "o", color=colour, markersize=1 if many else 2.3)

    # A bound that allows for the paper's rounding, such as 15.5%, is shown as the paper's 15%.
    inward = [b * (1 + 1e-9 * np.sign(b) * (1 if b == finding.above else -1)) for b in bounds]
    ticks = [(-1, "left", centre - reach), (1, "right", centre + reach)]
    for x, side, value in [*ticks, (0, "center", None)]:
        shown = inward if value is None else [value]
        text = "–".join(format(v, finding.style) if v else "0" for v in shown).replace("-", "−")
        ax.text(x, row + 0.45, text, ha=side, va="bottom", fontsize=6.5, color="#555555")
    ax.text(left, row - 0.12, sign, ha="center", va="center", fontsize=14, color=colour)
    agree = finding.agreement.replace(" of ", "/")
    ax.text(left, row + 0.3, agree, ha="center", va="center", fontsize=7)
