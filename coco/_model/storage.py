"""A fitted model as one .npz file: plain arrays and a JSON header, without pickle."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, InputError, __version__, atomic_write, some, spare_others
from coco._model.covariates import Support
from coco._model.fit import Fit, Fitted

FORMAT_VERSION = 6


def check_storable(settings: dict[str, Any]) -> None:
    if functions := [name for name, value in settings.items() if callable(value)]:
        raise InputError(
            f"The setting {some(functions)} is a Python function, which cannot be stored without "
            "pickle. Use a built-in choice, or keep the code and fit again when needed."
        )


def write(
    path: Path, model: str, fitted: Fitted, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    """`header` and `arrays` hold the fit. One of an earlier format says so in its header."""
    header = {
        "format_version": FORMAT_VERSION,
        "coco": __version__,
        "model": model,
        "settings": fitted.settings,
        "columns": fitted.columns,
        "weighted": None,  # the numbers of a Hybrid
    } | header
    text = json.dumps(header, default=lambda number: number.item())
    spare_others(path, "saved model")
    with atomic_write(path) as file:
        np.savez(file, header=text, **vars(fitted.support), **arrays)


@contextmanager
def opened(
    path: Path, models: tuple[str, ...]
) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """The header and the arrays. A failed checksum is damage, and so is a failure to use them."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            if stored.zip.testzip():
                raise ValueError("a checksum fails")
            header = json.loads(str(stored["header"]))
            _check_header(path, header, models)
            arrays = dict(stored)
        yield header, arrays
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage can surface in zip, zlib, NumPy or JSON
        raise InputError(
            f"{path} is damaged, or is no saved {models[0]} model. Restore it, or fit and save "
            "again."
        ) from error


def _check_header(path: Path, header: dict[str, Any], models: tuple[str, ...]) -> None:
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {header['format_version']}, and this release "
            f"reads up to {FORMAT_VERSION}. Upgrade coco-companion."
        )
    if (held := header.get("model", "COCO")) not in models:  # formats 1 to 3 hold no other
        raise InputError(f"{path} holds a {held} model. Open it with {held}.load.")


def checked(fit: Fit, header: dict[str, Any], arrays: dict[str, Array]) -> Fitted:
    columns = tuple(header["columns"])
    known = [] if fit.known_assets is None else fit.known_assets.assets.tolist()
    assets = pd.Index([*known, ""])  # the last is a newcomer
    trial = fit.moments(np.ones((len(assets), len(columns))), assets)  # fails on a wrong shape
    numbers = trial.mean, trial.loadings, trial.variance, arrays["quartiles"]
    if not all(np.isfinite(part).all() for part in numbers) or trial.variance.min() < 0:
        raise ValueError("it gives no valid forecast")
    settings = {k: tuple(v) if isinstance(v, list) else v for k, v in header["settings"].items()}
    zeros = arrays.get("zeros", np.full(len(columns), np.inf))  # earlier files have no opinion
    size = float(arrays.get("size", np.inf))
    return Fitted(fit, settings, columns, Support(arrays["quartiles"], zeros, size))
