"""Figures in the book's style, and tabs of them."""

import io
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from zlib import crc32

import matplotlib as mpl
from IPython.display import HTML
from matplotlib.figure import Figure

from coco import plots

GREEN, BLUE, PINK, RED, GREY = plots.STYLE["axes.prop_cycle"].by_key()["color"][2:]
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
