"""The package's errors and warnings."""

import importlib
import inspect
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from numbers import Integral, Real
from pathlib import Path
from types import FrameType, ModuleType

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """Data, a file or a setting cannot be used. The message names the cause and the remedy."""


class SolverError(RuntimeError):
    """The solver could not certify a solution, so no fit is returned."""


class CocoWarning(UserWarning):
    """Base class of the package's warnings."""


class DataWarning(CocoWarning):
    """Rows were set aside, or the data look different from what was meant."""


class RankWarning(CocoWarning):
    """The rank asked for exceeds the kernel's numerical rank and was reduced."""


class FloorWarning(CocoWarning):
    """The idiosyncratic variance fell to the paper's floor, so automatic floors were taken."""


Warnings = dict[str, CocoWarning]  # the first of each kind
_COLLECTOR: ContextVar[tuple[Warnings, object] | None] = ContextVar("collector", default=None)
_PARTICULARS = re.compile(r"'[^']*'|and \d+ more|[^a-z]")  # the names and numbers in a message


@contextmanager
def collected() -> Iterator[Warnings]:
    """Hold our warnings back, so that a rolling study can give each kind once.

    `warnings.catch_warnings` would not be safe in a cluster's threads. Code that sets filters of
    its own in the meantime gets its warnings as usual.
    """
    found: Warnings = {}
    token = _COLLECTOR.set((found, warnings.filters))
    try:
        yield found
    finally:
        _COLLECTOR.reset(token)


def warn_once_each(fits: Sequence[Warnings]) -> None:
    """One warning for each kind of trouble, however many of the fits had it."""
    for kind in dict.fromkeys(kind for found in fits for kind in found):
        first, *others = (found[kind] for found in fits if kind in found)
        warn(f"In {1 + len(others)} of {len(fits)} fits, as in the first: {first}", type(first))


def warn(message: str, category: type[CocoWarning] = DataWarning) -> None:
    """Warn at the first caller outside the package."""
    if (collector := _COLLECTOR.get()) and collector[1] is warnings.filters:
        collector[0].setdefault(_PARTICULARS.sub("", message), category(message))
        return
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the package {module}, which is not installed. "
            f'In a clone of coco-companion, run: pip install ".[{extra}]"'
        ) from error


@contextmanager
def solving(solver: str, other: str) -> Iterator[None]:
    """Turn a failure within cvxpy into our error. The caller judges an inaccurate solution."""
    failures = [require("cvxpy", "conic").SolverError]
    failures += [require("mosek", "mosek").Error] if solver == "mosek" else []
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            yield
    except tuple(failures) as error:
        if solver == "mosek" and "licen" in str(error).lower():
            raise InputError(
                f"MOSEK found no valid licence. Install one from mosek.com, or use "
                f"solver={other!r}, which needs none."
            ) from error
        raise SolverError(f"{solver} failed: {error} Try solver={other!r}.") from error


def check_number(name: str, value: object, zero: bool = False, such_as: float = 1) -> None:
    """A positive number, or also `zero`."""
    if not isinstance(value, Real) or not 0 <= float(value) < inf or not (value or zero):
        kind = "number of at least 0" if zero else "positive number"
        raise InputError(f"{name} must be a {kind}, such as {such_as:g}, not {value!r}.")


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} can be at most {most:,}, not {int(value):,}. Lower it.")


def check_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuse work that holds more floats at once than this machine has room for."""
    try:
        room = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows does not say
        room = 2**36
    if 8 * numbers > room:
        raise InputError(
            f"{what} would take about {8e-9 * numbers:,.0f} GB, and this machine has "
            f"{room / 1e9:.0f}. {remedy}"
        )


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def some(names: Iterable[object], most: int = 5) -> str:
    """A short list for a message: the first few names and a count of the rest."""
    items = [repr(str(name)) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, one: str, several: str = "") -> str:
    """For a message: "1 price", or "1,200 prices"."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"
