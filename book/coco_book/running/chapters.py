"""A chapter's own methods, for its recorded runs and its tests, so that they exist only once."""

from types import SimpleNamespace
from typing import Any

import jupytext

from coco_book.running.settings import CHAPTERS


def methods_of(chapter: str) -> Any:
    """The names that its cells with the tag `method` define."""
    names: dict[str, Any] = {}
    for cell in jupytext.read(CHAPTERS / f"{chapter}.py").cells:
        if "method" in cell.metadata.get("tags", []):
            exec(cell.source, names)
    return SimpleNamespace(**names)
