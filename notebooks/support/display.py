"""How a notebook shows its numbers, tables, figures and warnings."""

import io
import re
import textwrap
import warnings
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any
from zlib import crc32

import matplotlib as mpl
import numpy as np
import pandas as pd
from coco import CocoWarning, plots
from IPython.display import HTML, display
from matplotlib.figure import Figure

BLUE, RED, GREEN, GREY, PINK = "#0055A0", "#D55E00", "#009E73", "#777777", "#CC79A7"
HEADINGS = plots.LABELS | {
    "portfolio_sharpe": ("Sharpe under the rule", "{:.2f}"),
    "seconds": ("Seconds per fit", "{:.3f}"),
    "on_floor": ("u on floor", "{:.0%}"),
    "trace_error": ("Trace error", "{:.3f}"),
}
WORDS = {key: heading for key, (heading, _) in HEADINGS.items()} | {
    "cosine": "Cosine",
    "gaussian": "Gaussian",
    "mean": "Mean",
    "volatility": "Volatility",
    "mve_weight": "cMVE weight",
    "max_sharpe_ratio": "Predicted Sharpe, monthly",
    "mve_return": "cMVE return",
    "min_variance_return": "Min-variance return",
    "equal_return": "1/N return",
    "intercept": "Intercept",
    "factor_fit": "Known factors' R²",
    "factor_fit_change": "Its change with the rank",
}


class _Text(str):
    def __repr__(self) -> str:  # without quotes
        return str(self)


class _Say:
    """`say(r2="1.2%")` in a cell makes {eval}`say.r2` available to the text below it."""

    def __call__(self, **texts: object) -> None:
        values = {name: _minus(str(text)) for name, text in texts.items()}
        vars(self).update({name: _Text(text) for name, text in values.items()})
        # An empty output carries the values into the notebook that a reader downloads.
        display({"text/html": ""}, raw=True, metadata={"say": values})


say: Any = _Say()


def span(values: Any, style: str) -> str:
    """The range of some values, in words."""
    low, high = format(np.min(values), style), format(np.max(values), style)
    return low if low == high else f"{low} to {high}"


def table(
    frame: pd.DataFrame,
    caption: str,
    formats: Mapping[str, str] | str = "{:.4g}",
    folded: bool = False,
) -> HTML:
    """A table with the measures' usual headings and digits. A folded one opens on a click."""
    worded = frame.index.name != "asset"  # an asset's name is the user's, whatever it looks like
    styles = {key: style for key, (_, style) in HEADINGS.items()}
    styles |= formats if isinstance(formats, Mapping) else {}
    default = formats if isinstance(formats, str) else "{:.4g}"

    def text(value: Any, column: Any) -> str:
        if isinstance(value, float):
            value = "" if np.isnan(value) else styles.get(column, default).format(value)
        return _minus(str(value))

    cells = frame.astype(object).apply(lambda column: column.map(lambda v: text(v, column.name)))
    cells = cells.rename(columns=WORDS, index=WORDS if worded else {})
    cells = cells.rename_axis(index=[None] * cells.index.nlevels, columns=None)
    wordy = cells.map(lambda cell: cell.count(" ") > 1).to_numpy().any()
    body = cells.to_html(
        border=0,
        classes="results" + " words" * bool(wordy),
        index=not isinstance(frame.index, pd.RangeIndex),
    )
    body = f'<div class="scroll tex2jax_ignore" tabindex="0">{body}</div>'
    if folded:
        summary = f'<summary class="table-caption">In numbers: {escape(caption)}</summary>'
        return HTML(f'<details class="numbers">{summary}{body}</details>')
    return HTML(f'<p class="table-caption">{escape(caption)}</p>{body}')


def tabs(figures: Mapping[str, Figure], alt: str) -> HTML:
    """Figures of which the book shows one at a time. JupyterLab shows them all."""
    group, parts = f"tabs-{crc32(alt.encode())}", []
    for i, (name, figure) in enumerate(figures.items()):
        figure.savefig(png := io.BytesIO(), format="png")
        parts.append(
            f'<input type="radio" id="{group}-{i}" name="{group}"{" checked" * (i == 0)}>'
            f'<label class="sd-tab-label" for="{group}-{i}">{escape(name)}</label>'
            f'<div class="sd-tab-content"><img alt="{escape(f"{name}. {alt}")}" '
            f'src="data:image/png;base64,{b64encode(png.getvalue()).decode()}"></div>'
        )
    return HTML(f'<div class="sd-tab-set">{"".join(parts)}</div>')


def side_by_side(
    left: str, right: str, pairs: Mapping[str, tuple[Any, Any]], tolerance: float = 1e-8
) -> None:
    """Show both sides of each equation and their gap. Then fail if a gap is too large.

    An array is shown by its norm, and the gap is the norm of the difference.
    """
    rows, unequal = {}, []
    for name, sides in pairs.items():
        a, b = (np.asarray(side, float) for side in sides)
        gap = float(np.linalg.norm(a - b))
        shown = [side.item() if side.size == 1 else np.linalg.norm(side) for side in (a, b)]
        rows[name if a.size == 1 else f"‖{name}‖"] = [*shown, gap]
        if not gap <= tolerance * max(np.linalg.norm(b), 1):
            unequal.append(name)
    formats = {left: "{:.8g}", right: "{:.8g}", "Gap": "{:.0e}"}
    frame = pd.DataFrame(rows, list(formats)).T
    display(table(frame, f"{left}, against {right[0].lower()}{right[1:]}.", formats))
    assert not unequal, f"The two sides differ for {unequal}."


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


def new_figure(
    label: str, columns: int = 1, rows: int = 1, height: float = 3.4, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure in the book's style, and its axes. The label says what data it shows."""
    figure = _Figure(figsize=(7.6, height))
    title = textwrap.fill(label, 105)  # Matplotlib's own wrapping parses dollar signs
    figure.suptitle(title, x=0.005, ha="left", fontsize=9.5, color="#444444", parse_math=False)
    return figure, figure.subplots(rows, columns, **sharing)


def with_legend(figure: Figure) -> Figure:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 4))
    return figure


def _minus(text: str) -> str:
    return re.sub(r"(?<![\w])-(?=\d)", "−", text)


def _show_warning(message: Any, category: type[Warning], *place: Any) -> None:
    """The package's warnings are part of a page's results, and name no path."""
    if issubclass(category, CocoWarning):
        print(f"Note: {message}")
    else:
        _usual_warning(message, category, *place)


_usual_warning, warnings.showwarning = warnings.showwarning, _show_warning
mpl.rcParams.update(plots.STYLE)
