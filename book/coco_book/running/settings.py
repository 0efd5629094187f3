"""What a build is asked to do, through the environment."""

import os
from pathlib import Path

from coco import Panel

_PACKAGE = Path(__file__).parents[1]
_IN_A_CLONE = (_PACKAGE.parents[1] / "book" / "results").is_dir()
# An installed package carries the recorded runs, and keeps its cache where the notebook runs.
ROOT = _PACKAGE.parents[1] if _IN_A_CLONE else Path.cwd()
RESULTS = ROOT / "book" / "results" if _IN_A_CLONE else _PACKAGE / "results"
CHAPTERS = ROOT / "notebooks" if _IN_A_CLONE else _PACKAGE / "chapters"

QUICK = os.environ.get("COCO_QUICK", "") not in ("", "0")
QUICK_TESTS = 18
JOBS = 1 if QUICK else -1  # a quick run is over before workers would have started


def step_for(panel: Panel, train: int) -> int:
    """1, or in a quick build a step that is odd and no multiple of three, to test every season."""
    most = (len(panel) - train - 1) // QUICK_TESTS if QUICK else 1
    return max(step for step in range(1, max(most, 1) + 1) if step % 2 and step % 3)
