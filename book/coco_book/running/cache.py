"""Keep the results of long calls on disk, for as long as nothing that they depend on changes."""

import hashlib
import inspect
import pickle
import shutil
import uuid
import warnings
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from boltons.fileutils import atomic_save

import coco
import coco_book
from coco_book.running.settings import ROOT

Function = TypeVar("Function", bound=Callable[..., Any])
_CACHE = ROOT / "_build" / "cache"
_WITHOUT_EFFECT = ("n_jobs", "scheduler", "progress")


def _code_key() -> str:
    folders = Path(coco.__file__).parent, Path(coco_book.__file__).parent / "methods"
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    libraries = [version(name) for name in ("numpy", "scipy", "pandas")]
    return _hash(repr((libraries, [path.read_bytes() for path in sorted(sources)])).encode())


def _hash(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


_LOADED = _code_key()


def remembered(function: Function) -> Function:
    """The function, with its results and warnings saved under `_build/cache`.

    The key holds the package's source, the libraries' versions and every argument's value. A call
    with an argument that has no such value, such as a kernel function, is computed each time.
    """

    @wraps(function)
    def call(*args: Any, **options: Any) -> Any:
        given = inspect.signature(function).bind(*args, **options)
        given.apply_defaults()
        try:
            inputs = _value({k: v for k, v in given.arguments.items() if k not in _WITHOUT_EFFECT})
        except TypeError:
            return function(*args, **options)
        ours = function.__module__.startswith(("coco.", "coco_book.methods."))
        if not ours or given.arguments.get("folder") or _code_key() != _LOADED:
            return function(*args, **options)

        path = _CACHE / _LOADED / _hash(repr((function.__qualname__, inputs)).encode())
        if path.exists():
            result, notes = pickle.loads(path.read_bytes())
        else:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", coco.CocoWarning)
                result = function(*args, **options)
            notes = [warning.message for warning in caught]
            if _code_key() == _LOADED:  # workers would have imported an edit made meanwhile
                _save(path, pickle.dumps((result, notes)))
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return result

    return call  # type: ignore[return-value]


def _value(argument: Any) -> Any:
    """Something whose repr says all about the argument. TypeError if there is no such thing."""
    if argument is None or isinstance(argument, str | int | float):
        return argument
    if isinstance(argument, np.ndarray):
        return argument.shape, str(argument.dtype), _hash(np.ascontiguousarray(argument).data)
    if isinstance(argument, list | tuple | range):
        return [_value(item) for item in argument]
    if isinstance(argument, frozenset):
        return sorted(argument)
    if isinstance(argument, dict):
        return {key: _value(item) for key, item in argument.items()}
    if isinstance(argument, pd.Index):
        return argument.astype(str).tolist()
    if type(argument) in (coco.COCO, coco.CMK, coco.Hybrid, coco.Average):
        return type(argument).__name__, _value(argument.get_params())
    if type(argument) in (coco.Panel, coco.PanelArrays, coco.Population):
        return type(argument).__name__, _value(vars(argument))
    raise TypeError(argument)


def _save(path: Path, content: bytes) -> None:
    for folder in _CACHE.glob("*"):
        if folder != path.parent:  # made by other code
            shutil.rmtree(folder, ignore_errors=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_save(str(path), part_file=f"{uuid.uuid4().hex}.partial") as draft:
        draft.write(content)
