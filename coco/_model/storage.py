"""A fitted model as one .npz file: plain arrays and a JSON header, without pickle."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coco._base import InputError, __version__, atomic_write, some
from coco._model.covariates import Support
from coco._model.fits import Fit
from coco._paper.features import Nystroem, WithConstant
from coco._paper.kernels import Radial, make_kernel
from coco._paper.result import PaperFit
from coco._paper.solver.solve import SolverReport
from coco._weighted import earlier
from coco._weighted.covariates import Linear
from coco._weighted.result import Past, WeightedFit

FORMAT_VERSION = 3


class _Layout(NamedTuple):
    """What a weighted fit holds beyond the paper's."""

    kind: Any
    paper: str  # the field that holds the paper's
    parts: dict[str, Any]  # each of them holds arrays
    arrays: tuple[str, ...]
    numbers: tuple[str, ...]


_LAYOUTS = {  # by format version
    1: _Layout(
        earlier.FirstWeightedFit,
        "paper",
        {"past": earlier.FirstPast, "variances": earlier.Variances},
        (),
        ("level", "share", "inflation", "unit"),
    ),
    2: _Layout(
        earlier.SecondWeightedFit,
        "shocks",
        {"past": earlier.SecondPast, "variances": earlier.Variances, "signal": earlier.Signal},
        ("premia", "spreads", "rotation"),
        ("level", "share", "inflation", "trust"),
    ),
    3: _Layout(
        WeightedFit,
        "shocks",
        {"past": Past} | dict.fromkeys(("typical", "effects", "signal"), Linear),
        ("market_news", "market_loadings", "fading", "rotation"),
        ("market_variance", "premium", "full_beta", "signal_risk", "lasts", "trust", "common"),
    ),
}


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that a model holds beyond its settings."""

    fit: Fit
    columns: tuple[str, ...]
    support: Support


def check_storable(settings: dict[str, Any]) -> None:
    if functions := [name for name, value in settings.items() if callable(value)]:
        raise InputError(
            f"The setting {some(functions)} is a Python function, which cannot be stored without "
            "pickle. Use a built-in choice, or keep the code and fit again when needed."
        )


def save(settings: dict[str, Any], fitted: Fitted, path: Path) -> None:
    check_storable(settings)
    fit = fitted.fit
    kinds = (item for item in _LAYOUTS.items() if isinstance(fit, item[1].kind))
    version, layout = next(kinds, (FORMAT_VERSION, None))
    paper: Any = getattr(fit, layout.paper) if layout else fit
    maps = {
        "phi": paper.phi,
        "psi": paper.psi.further if isinstance(paper.psi, WithConstant) else paper.psi,
    }
    arrays: dict[str, Any] = {"u_sy": paper.u_sy, "u_id": paper.u_id}
    arrays["quartiles"] = fitted.support.quartiles
    kernels = {}
    for name, features in maps.items():
        if features is None:
            continue
        if not isinstance(features, Nystroem) or features.kernel.bound is None:
            raise InputError("The fit used a Python function, which cannot be stored. Fit again.")
        kernel = features.kernel
        kernels[name] = (
            [kernel.name, kernel.rho] if isinstance(kernel, Radial) else ["cosine", None]
        )
        arrays |= {f"{name}_pivots": features.pivots, f"{name}_basis": features.basis}
    if layout:
        arrays |= {name: getattr(fit, name) for name in layout.arrays}
        for name, part in layout.parts.items():
            arrays |= {
                f"{name}_{f.name}": getattr(getattr(fit, name), f.name) for f in fields(part)
            }
    header = {
        "format_version": version,
        "coco": __version__,
        "settings": settings,
        "columns": fitted.columns,
        "kernels": kernels,
        "rho": paper.rho,
        "floors": paper.floors,
        "trace_error": paper.trace_error,
        "report": asdict(paper.report),
        "weighted": {k: getattr(fit, k) for k in layout.numbers} if layout else None,
    }
    with atomic_write(path) as file:
        np.savez(file, header=json.dumps(header, default=lambda number: number.item()), **arrays)


def load(path: Path) -> tuple[dict[str, Any], Fitted]:
    """The settings and the fit. The zip format's checksums reveal damage."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            if stored.zip.testzip():
                raise ValueError("a checksum fails")
            header = json.loads(str(stored["header"]))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {header['format_version']}, and this release "
                    f"reads up to {FORMAT_VERSION}. Upgrade coco-companion."
                )
            return _restore(header, dict(stored))
    except InputError:
        raise
    except Exception as error:  # damage can surface in zip, zlib, NumPy or JSON
        raise InputError(
            f"{path} is damaged, or is no saved COCO model. Restore it, or fit and save again."
        ) from error


def _restore(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], Fitted]:
    maps = {
        name: Nystroem(make_kernel(*kernel), arrays[f"{name}_pivots"], arrays[f"{name}_basis"])
        for name, kernel in header["kernels"].items()
    }
    paper = PaperFit(
        phi=maps["phi"],
        psi=WithConstant(maps.get("psi")),
        u_sy=arrays["u_sy"],
        u_id=arrays["u_id"],
        rho=header["rho"],
        floors=tuple(header["floors"]),
        trace_error=header["trace_error"],
        report=SolverReport(**header["report"]),
    )
    fit: Fit = paper
    if header["weighted"]:
        layout = _LAYOUTS[header["format_version"]]
        parts = {
            name: part(**{f.name: arrays[f"{name}_{f.name}"] for f in fields(part)})
            for name, part in layout.parts.items()
        }
        parts |= {name: arrays[name] for name in layout.arrays} | {layout.paper: paper}
        fit = layout.kind(**parts, **header["weighted"])
    columns = tuple(header["columns"])
    trial = fit.moments(np.ones((1, len(columns))), pd.RangeIndex(1))  # fails on a wrong shape
    if not np.isfinite(trial.variance + np.sum(trial.loadings**2)).all():
        raise ValueError("a value is not finite")
    settings = {k: tuple(v) if isinstance(v, list) else v for k, v in header["settings"].items()}
    # A file without quartiles still has the pivots, which are rows of its window.
    support = (
        Support(arrays["quartiles"]) if "quartiles" in arrays else Support.of(maps["phi"].pivots)
    )
    return settings, Fitted(fit, columns, support)
