"""Code outside the package uses it as any user would."""

import re

import pytest
from helpers import ROOT

import coco

OUTSIDE = [
    path for folder in ("notebooks", "book") for path in sorted((ROOT / folder).rglob("*.py"))
]
REFERENCE = "".join(path.read_text("utf-8") for path in (ROOT / "book" / "reference").glob("*.md"))
PRIVATE_IMPORT = re.compile(
    r"\bcoco(\.\w+)*\._[a-z]|from coco\b\S* import (\([^)]*|[^\n]*)\b_[a-z]"
)


def test_nothing_outside_imports_a_private_name():
    """Ruff's rule covers attributes, and this covers imports."""
    assert PRIVATE_IMPORT.search("from coco.datasets._gkx import gkx")
    assert len(OUTSIDE) > 20
    found = [path for path in OUTSIDE if PRIVATE_IMPORT.search(path.read_text("utf-8"))]
    assert not found


@pytest.mark.parametrize("name", sorted(set(coco.__all__) - {"__version__", "datasets"}))
def test_public_names_are_on_the_reference_page(name):
    assert re.search(rf"auto\w+:: coco\.{name}\b", REFERENCE)
