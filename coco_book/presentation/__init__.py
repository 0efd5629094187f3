"""How a page shows its numbers, tables, figures and warnings."""

import warnings
from typing import Any

from coco import CocoWarning
from coco_book.presentation.dots import dots
from coco_book.presentation.figures import (
    BLUE,
    GREEN,
    GREY,
    PINK,
    RED,
    folded,
    new_figure,
    tabs,
    with_legend,
)
from coco_book.presentation.prose import say, side, span, with_interval
from coco_book.presentation.tables import HEADINGS, interval_table, side_by_side, table

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "PINK",
    "RED",
    "HEADINGS",
    "dots",
    "folded",
    "new_figure",
    "tabs",
    "with_legend",
    "say",
    "side",
    "span",
    "with_interval",
    "interval_table",
    "side_by_side",
    "table",
]


def _show_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
    """The package's warnings are part of a page's results, and name no path."""
    if issubclass(category, CocoWarning):
        print(f"Note: {message}")
    else:
        _usual_warning(message, category, *place, **more)


_usual_warning = warnings.showwarning
warnings.showwarning = _show_warning
