"""Measures and their intervals as a table for a paper."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from unicodedata import normalize

import numpy as np
import pandas as pd
from pylatexenc.latexencode import unicode_to_latex

from coco._core import CocoWarning, InputError, some, warn
from coco._evaluation.intervals import LEAST_PERIODS
from coco._evaluation.measures import LABELS

# What pdfLaTeX cannot set without a further package, which pylatexenc would take for granted.
_FOREIGN = re.compile("([^ -~¡-žȘ-țΑ-ΡΣ-ώ‐-―‘’“”•…‰€™→−≤≥≠≈∞]|[ÐÞðþĄąĘęĮįŉŊŋŲų])")
_LOOK_ALIKES = str.maketrans("Đđ«»„‑", "Dd“”“-")
_SYMBOLS = {"R²,²": "$R^{2,2}$", "R²": "$R^2$", "ρᶠ": r"$\rho^f$", "1/N": "$1/N$"}
# The text of a standard article is 345 points wide, and has room for a caption and so many rows.
_WIDTH, _ROWS = 345, 40
_SETTING = r"\centering\fontsize{9}{11}\selectfont\setlength{\tabcolsep}{3pt}"
_UNSEEN = re.compile(
    r"\\scriptsize|\\ensuremath|\\ifdefined.*?else|\\[a-z]*(?=[a-z])|\\['`^\"~]|[\\${}]"
)

Columns = Mapping[str, pd.DataFrame]  # each heading, in LaTeX, with its table of intervals


def escaped(text: object) -> str:
    plain = normalize("NFC", " ".join(str(text).split())).translate(_LOOK_ALIKES)
    return "".join(map(_encoded, _FOREIGN.split(plain)))


def _encoded(part: str) -> str:
    """A foreign letter loses its accents; else it is a `?`, unless the engine knows Unicode."""
    plain = part
    if _FOREIGN.match(part):
        plain = re.sub("[\u0300-\u036f]", "", normalize("NFKD", part)).translate(_LOOK_ALIKES)
    if not _FOREIGN.search(plain):
        latex = unicode_to_latex(plain, unknown_char_warning=False)
        return latex.replace("|", r"{\textbar}")  # which would be set as a dash
    warn(
        "pdfLaTeX shows ? for some letters of the table's caption or headings. Rename them, or use "
        "XeLaTeX or LuaLaTeX with a font that has them.",
        CocoWarning,
    )
    return rf"\ifdefined\Uchar\symbol{{{ord(part)}}}\else?\fi{{}}"


def latex_table(
    blocks: Mapping[str, Columns],
    dates: pd.Index,
    measures: Sequence[str] | None,
    level: float,
    caption: str | None,
    label: str | None,
) -> str:
    """The blocks stand one below the other, each under its title, and share their columns.

    What a page has no room for goes on in further tables.
    """
    first = next(iter(blocks.values()))
    measures = _checked(measures, next(iter(first.values())).index)
    if label is not None and not re.fullmatch(r"[\w:./+-]+", label, re.ASCII):
        raise InputError(f"A label takes letters, digits and : . / + - _ only, not {label!r}.")
    shown = next(iter(first.values())).loc[measures]
    head = rf"\caption{{{_caption(caption, dates, level, shown)}}}"
    if label is not None:
        head += f"\n\\label{{{label}}}"
    cells = {title: _cells(columns, measures) for title, columns in blocks.items()}
    whole = pd.concat(cells.values())
    widths = {heading: max(map(_points, [heading, *column])) for heading, column in whole.items()}
    across = _packed(widths, _WIDTH - max(map(_points, whole.index)))
    down = _packed({title: 1 + len(block) for title, block in cells.items()}, _ROWS)
    lines = []
    for titles, headings in product(down, across):
        lines += [r"\begin{table}", head, _SETTING]
        lines += [rf"\begin{{tabular}}{{l{'c' * len(headings)}}}", r"\toprule", _row("", *headings)]
        for title in titles:
            lines.append(r"\midrule")
            if title:
                lines.append(rf"\multicolumn{{{1 + len(headings)}}}{{l}}{{\emph{{{title}}}}} \\")
            lines += [_row(*row) for row in cells[title][headings].itertuples()]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
        head = r"\caption{The table before, continued.}"
    return "\n".join(lines)


def _packed(sizes: dict[str, float], room: float) -> list[list[str]]:
    """The keys in their order, in runs whose sizes fit into the room."""
    runs: list[list[str]] = []
    used = room
    for key, size in sizes.items():
        if (used := used + size) > room:
            runs.append([])
            used = size
        runs[-1].append(key)
    return runs


def _points(cell: str) -> float:
    """About how wide it is with its margins, from the width of a digit in its type."""
    shown = _UNSEEN.sub("", cell)
    wide, narrow = (len(re.findall(kind, shown)) for kind in ("[-A-Zmw%=]", r"[][fijlrt., ]"))
    return 6 + (4 if "scriptsize" in cell else 4.7) * (len(shown) + 0.6 * wide - 0.4 * narrow)


def _checked(measures: Sequence[str] | None, known: pd.Index) -> list[str]:
    if measures is None:
        return list(known)
    measures = [measures] if isinstance(measures, str) else list(measures)
    if not measures or not set(measures) <= set(known):
        raise InputError(f"measures must be some of {some(known, 20)}, not {some(measures)}.")
    return measures


def _caption(own: str | None, dates: pd.Index, level: float, shown: pd.DataFrame) -> str:
    first, last = dates[[0, -1]].astype(str)
    text = f"Out of sample, over {len(dates):,} test periods from {first} to {last}. Brackets hold "
    text += f"{100 * level:g}% intervals from a studentised block bootstrap."
    if len(dates) < LEAST_PERIODS:
        text += " These periods are too few for any."
    elif (shown["estimate"].notna() & shown["low"].isna()).any():
        text += " Measures without one change too slowly for it."
    return escaped(f"{own.rstrip('. ')}. {text}" if own else text)


def _cells(columns: Columns, measures: list[str]) -> pd.DataFrame:
    """Each measure's estimates, and below them their intervals, in the same unit."""
    rows = []
    for measure in measures:
        name, style = LABELS[measure]
        name = re.sub("|".join(_SYMBOLS), lambda symbol: _SYMBOLS[symbol[0]], name)
        found = [table.loc[measure] for table in columns.values()]
        rows.append([name, *(_number(cell["estimate"], style) for cell in found)])
        if any(np.isfinite(cell["low"]) for cell in found):
            rows.append(["", *(_interval(cell, style) for cell in found)])
    return pd.DataFrame(rows).set_index(0).set_axis(list(columns), axis=1)


def _interval(cell: pd.Series, style: str) -> str:
    ends = ", ".join(_number(cell[end], style) for end in ("low", "high")).replace(r"\%", "")
    return rf"{{\scriptsize[{ends}]}}"


def _number(value: float, style: str) -> str:
    if not np.isfinite(value):
        return "--"
    return f"${escaped(style.replace(':', ':z').format(value))}$"


def _row(*cells: str) -> str:
    return " & ".join(cells) + r" \\"
