"""The paper's claims as a picture: a row for each, with its estimates and its verdict."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coco.plots import new_figure
from coco_book.evidence.claims import Card, Finding
from coco_book.evidence.verdicts import DIFFERS, HOLDS, NONE, UNSURE
from coco_book.presentation.figures import BLUE, RED

_VERDICTS = {
    HOLDS: ("✓", BLUE, "#E3EEF8"),
    DIFFERS: ("✗", RED, "#FBE8DB"),
    UNSURE: ("?", "#555555", "white"),
    NONE: ("–", "#888888", "white"),
}


def scorecard(cards: Mapping[str, Card], label: str) -> Figure:
    """A row for each claim, and a column for each card. Every cell has a scale of its own."""
    claims = list(next(iter(cards.values())))
    height = 1.3 + 0.52 * len(claims)
    figure, axes = new_figure(label, columns=len(cards), height=height, sharey=True, squeeze=False)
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
        f"{key}\nThe paper's side is hatched.",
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
    hatching: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": "#C4C4C4",
        "hatch": "////",
        "linewidth": 0,
    }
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
        if value is not None and len(bounds) > 1:  # two bounds leave no room for the ends
            continue
        text = " to ".join(format(v, "z" + finding.style) if v else "0" for v in shown)
        text = text.replace("-", "−")
        ax.text(x, row + 0.45, text, ha=side, va="bottom", fontsize=6.5, color="#555555")
    ax.text(left, row, sign, ha="center", va="center", fontsize=14, color=colour)
