"""What a build is asked to do, and the key under which its results may be reused."""

import hashlib
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path

from coco._errors import InputError, check_choice
from coco.datasets._catalogue import DATASETS

QUICK = os.environ.get("COCO_QUICK", "") not in ("", "0")
DATASET = os.environ.get("COCO_DATASET") or "portfolios30"
check_choice("COCO_DATASET", DATASET, tuple(DATASETS))

QUICK_MONTHS = 18
REPLICATIONS = 20 if QUICK else 2000
JOBS = 1 if QUICK else -1  # a quick run is over before workers would have started
REDUCED = (
    f"Quick build: studies computed here test about {QUICK_MONTHS} months, and simulations have "
    f"fewer replications ({REPLICATIONS} instead of 2000). Recorded runs are complete."
)
_PACKAGE = Path(__file__).parents[1]


@cache
def root() -> Path:
    """The clone that holds the recorded runs: around the working folder or the package."""
    for folder in (Path.cwd(), *Path.cwd().parents, _PACKAGE.parent):
        if (folder / "book" / "results").is_dir():
            return folder
    raise InputError(
        "The recorded runs were not found. Run the notebook inside a clone of the book."
    )


@cache
def build_key() -> str:
    """A hash of all that the notebooks' outputs depend on, apart from their own cells."""
    data = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for path in DATASETS[DATASET].files()
    ]
    versions = [
        version(name) for name in ("numpy", "scipy", "pandas", "matplotlib", "linearmodels")
    ]
    digest = hashlib.sha256(repr((QUICK, DATASET, data, versions)).encode())
    recorded = (root() / "book" / "results").rglob("*.*")
    for path in [*sorted(_PACKAGE.rglob("*.py")), *sorted(recorded)]:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def cache_folder() -> Path:
    """Quick and full builds, and each dataset, keep a cache of their own."""
    return root() / "_build" / "cache" / (DATASET + "-quick" * QUICK) / build_key()
