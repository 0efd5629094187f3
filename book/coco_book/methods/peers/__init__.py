"""The models that COCO is compared with. Each has a file, and a new file is a new peer.

A file enters a contest through a dict of that name, and its docstring is what the book says of it.

- ``MONTHLY`` maps names to functions that make a model for `coco.backtest`.
- ``DAILY`` maps names to functions from days x assets, and horizons, to the sums' covariances.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any


def entrants(contest: str) -> dict[str, Any]:
    """The peers of the contest ``"MONTHLY"`` or ``"DAILY"``, by name."""
    return {name: peer for file in _files(contest) for name, peer in vars(file)[contest].items()}


def descriptions(contest: str) -> dict[str, str]:
    """Each file's docstring, under the names of its peers."""
    return {
        ", ".join(vars(file)[contest]): " ".join(str(file.__doc__).split())
        for file in _files(contest)
    }


def _files(contest: str) -> list[ModuleType]:
    files = (import_module(f"{__name__}.{file.name}") for file in pkgutil.iter_modules(__path__))
    return [file for file in files if contest in vars(file)]
