"""Figures in the book's style, and tabs of them."""

import io
import textwrap
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any
from zlib import crc32

import matplotlib as mpl
from IPython.display import HTML
from matplotlib.figure import Figure

from coco import plots

BLUE, RED, GREEN, GREY, PINK = "#0055A0", "#D55E00", "#009E73", "#777777", "#CC79A7"
# It travels with the tabs, since JupyterLab has no style sheet of ours. On paper all of them show.
_TABS = """<style>
.figure-tabs { display: flex; flex-wrap: wrap; position: relative; width: 100%; }
.figure-tabs > input { position: absolute; opacity: 0; }
.figure-tabs > label { cursor: pointer; padding: 0.3em 0.9em; border-bottom: 2px solid #8884; }
.figure-tabs > :checked + label { font-weight: 600; border-color: #3B8BD0; }
.figure-tabs > :focus-visible + label { outline: 2px solid #3B8BD0; }
.figure-tabs > div { display: none; order: 1; width: 100%; padding-top: 0.4em; overflow-x: auto; }
.figure-tabs > :checked + label + div { display: block; }
@media print { .figure-tabs > div { display: block; order: 0; } }
</style>"""

mpl.rcParams.update(plots.STYLE)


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


def with_legend(figure: Figure, columns: int = 4) -> Figure:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    return figure


def tabs(figures: Mapping[str, Figure], alt: str) -> HTML:
    """Figures of which a page shows one at a time."""
    group, parts = f"tabs-{crc32(alt.encode())}", []
    for i, (name, figure) in enumerate(figures.items()):
        image = _image(figure, f"{name}. {alt}")
        parts.append(
            f'<input type="radio" id="{group}-{i}" name="{group}"{" checked" * (i == 0)}>'
            f'<label for="{group}-{i}">{escape(name)}</label>'
            f"<div>{image}</div>"
        )
    return HTML(f'{_TABS}<div class="figure-tabs">{"".join(parts)}</div>')


def _image(figure: Figure, alt: str) -> str:
    figure.savefig(png := io.BytesIO(), format="png")
    content = b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(alt)}" src="data:image/png;base64,{content}">'
