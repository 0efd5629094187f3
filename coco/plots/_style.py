"""The one style of all figures, and the parts that they share."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#0055A0", "#CC79A7", "#D55E00", "#777777")
_RANK_COLOURS = dict(zip((5, 10, 20, 40), COLOURS, strict=False))
_TITLE_WIDTH = 105  # characters
_CRASHES = (
    ("1987-08", "1987-12"),
    ("2000-03", "2002-10"),
    ("2007-10", "2009-03"),
    ("2020-02", "2020-03"),
)
# Matplotlib's own font lacks Chinese, Japanese and Korean. Each system has one of these for them.
_ASIAN = "CJK JP|YaHei$|Malgun Gothic$|Arial Unicode|Micro Hei$|Droid Sans Fallback"
_FALLBACKS = sorted(name for name in fontManager.get_font_names() if re.search(_ASIAN, name))
STYLE: dict[Any, Any] = {
    "font.family": [*mpl.rcParams["font.family"], *_FALLBACKS],
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "figure.figsize": (7.6, 3.4),
    "figure.dpi": 130,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
}


class _Figure(Figure):
    """Shows itself in a notebook, also where pyplot was never used."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """`STYLE`, for one call. A user's own choice of font comes first."""
    fonts = dict.fromkeys([*mpl.rcParams["font.family"], *_FALLBACKS])
    with mpl.rc_context(STYLE | {"font.family": list(fonts)}):
        yield


@styled()
def new_figure(
    label: str, *, rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """An empty figure of the book's width, and its axes.

    Parameters
    ----------
    label : str
        What the data are, for the top of the figure.
    rows, columns : int, default 1
        The grid of axes.
    height : float, default 3.4
        In inches.
    **options
        For ``Figure.subplots``, such as ``sharey=True``.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It is neither shown nor saved.
    axes : Axes or array of Axes
        As ``Figure.subplots`` returns them.
    """
    figure = _Figure(figsize=(7.6, height))
    # A user's label is text, even with dollar signs. Matplotlib's own wrapping parses them.
    # A file's name may hold bytes that are no letters.
    title = textwrap.fill(label.encode(errors="replace").decode(), _TITLE_WIDTH)
    figure.suptitle(title, x=0.005, ha="left", fontsize=9.5, color="#444444", parse_math=False)
    return figure, figure.subplots(rows, columns, **options)


def legend(figure: Figure, ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    count = len(labels) if len(labels) < 7 else 4
    figure.legend(handles, labels, loc="outside lower center", ncols=count, columnspacing=1.2)


def rank_colours(ranks: Sequence[int]) -> dict[int, str]:
    spare = [colour for colour in COLOURS if colour not in map(_RANK_COLOURS.get, ranks)]
    return {m: _RANK_COLOURS.get(m) or spare[i % len(spare)] for i, m in enumerate(ranks)}


def time_axis(ax: Axes, dates: pd.Index, shade: bool) -> None:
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
