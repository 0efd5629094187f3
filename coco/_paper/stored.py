"""How a model file holds a fit of the paper's estimator."""

from dataclasses import asdict
from typing import Any

from coco._core import InputError
from coco._model.covariates import sample_quartiles
from coco._paper.features import Nystroem, WithConstant
from coco._paper.kernels import Radial, make_kernel
from coco._paper.result import PaperFit
from coco._paper.solver.solve import SolverReport


def entries(paper: PaperFit) -> tuple[dict[str, Any], dict[str, Any]]:
    psi = paper.psi.further if isinstance(paper.psi, WithConstant) else paper.psi
    arrays: dict[str, Any] = {"u_sy": paper.u_sy, "u_id": paper.u_id}
    kernels: dict[str, list[Any]] = {}
    for name, features in ("phi", paper.phi), ("psi", psi):
        if features is None:
            continue
        if not isinstance(features, Nystroem) or features.kernel.bound is None:
            raise InputError("The fit used a Python function, which cannot be stored. Fit again.")
        kernel = features.kernel
        kernels[name] = ["cosine", None]
        if isinstance(kernel, Radial):
            kernels[name] = [kernel.name, kernel.rho]
        arrays |= {f"{name}_pivots": features.pivots, f"{name}_basis": features.basis}
    header = {
        "kernels": kernels,
        "rho": paper.rho,
        "floors": paper.floors,
        "trace_error": paper.trace_error,
        "report": asdict(paper.report),
    }
    return header, arrays


def restore(header: dict[str, Any], arrays: dict[str, Any]) -> PaperFit:
    for name in "weighted", "constants":  # files list these too, which had no part in this fit
        header["settings"].pop(name, None)
    if "quartiles" not in arrays:  # such a file still has the pivots, which are rows of its window
        arrays["quartiles"] = sample_quartiles(arrays["phi_pivots"])
    maps = {
        name: Nystroem(make_kernel(*kernel), arrays[f"{name}_pivots"], arrays[f"{name}_basis"])
        for name, kernel in header["kernels"].items()
    }
    return PaperFit(
        phi=maps["phi"],
        psi=WithConstant(maps.get("psi")),
        u_sy=arrays["u_sy"],
        u_id=arrays["u_id"],
        rho=header["rho"],
        floors=tuple(header["floors"]),
        trace_error=header["trace_error"],
        report=SolverReport(**header["report"]),
    )
