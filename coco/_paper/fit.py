"""The paper's fit: for given features, sum over the assets, set the floors, solve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coco._core import FloorWarning, PanelArrays, RankWarning, one_blas_thread, period_weights, warn
from coco._paper.features import Features, Nystroem, WithConstant, useful_threads
from coco._paper.floors import choose_floors, with_floors
from coco._paper.kernels import FeatureMap
from coco._paper.one_pass import collect_nystroem
from coco._paper.result import PaperFit
from coco._paper.settings import Settings
from coco._paper.solver.solve import solve
from coco._paper.sums import Statistics, collect


def fit_paper(settings: Settings, window: PanelArrays, features: Features) -> PaperFit:
    """Fit a window whose rows all have returns."""
    with one_blas_thread() as allowed:
        threads = useful_threads(settings, window, allowed)
        (statistics,) = sum_window(settings, window, [features], threads)
        return fit_ranks(settings, window, features, statistics, [settings.rank])[0]


def sum_window(
    settings: Settings, window: PanelArrays, candidates: Sequence[Features], threads: int = 1
) -> list[Statistics]:
    """Each candidate's statistics. In the paper's own specification one pass serves them all."""
    weight = period_weights(settings.period_weight, window.sizes) / len(window)
    constant = settings.idiosyncratic_rank == 1 and isinstance(candidates[0].psi, WithConstant)
    maps = [c.phi for c in candidates if isinstance(c.phi, Nystroem)]
    if constant and len(maps) == len(candidates) and window.weights is None:
        return collect_nystroem(window, maps, weight, threads)
    maps_of = [(c.phi, None if constant else c.psi) for c in candidates]
    return [collect(window, phi, psi, weight, threads) for phi, psi in maps_of]


def fit_ranks(
    settings: Settings,
    window: PanelArrays,
    features: Features,
    statistics: Statistics,
    ranks: Sequence[int],
) -> list[PaperFit]:
    """The fits at several ranks, which share their pivots and statistics."""
    phi = features.phi
    rows = len(window.returns)
    if not isinstance(phi, Nystroem):  # a user's features are used whole, at every rank
        trace = statistics.captured.sum()
        return [solve_for(settings, features, statistics, trace, rows)] * len(ranks)
    parts = np.split(window.covariates, range(20_000, rows, 20_000))
    trace = sum(phi.kernel.diagonal(part).sum() for part in parts)
    return [
        solve_for(
            settings, replace(features, phi=phi.leading(m)), statistics.leading(m), trace, rows
        )
        for m in ranks
    ]


def solve_for(
    settings: Settings, features: Features, statistics: Statistics, trace: float, rows: int
) -> PaperFit:
    """Solve the convex problem. `trace` is that of the kernel matrix on the window's `rows`."""
    phi, given = features.phi, statistics
    if settings.diagonal and isinstance(phi, Nystroem):
        # A diagonal V suits the basis in which the average Gram matrix is diagonal too.
        average_gram = np.tensordot(statistics.weight, statistics.gram, 1)
        rotation = np.linalg.eigh(average_gram).eigenvectors[:, ::-1]
        statistics = statistics.rotated(rotation)
        phi = phi.rotated(rotation)
    floors = choose_floors(settings, statistics, kernel_diagonal=trace / rows)
    problem = with_floors(settings, statistics, floors)
    solution = solve(problem, settings.solver)
    fit = PaperFit(
        phi=phi,
        psi=features.psi,
        u_sy=solution.u_sy,
        u_id=solution.u_id,
        rho=features.rho,
        floors=(float(problem.floor_sy[-1]), float(problem.floor_id[0])),
        trace_error=float(max(1 - statistics.captured.sum() / trace, 0)) if trace else 0.0,
        report=solution.report,
    )
    if settings.floors == "paper" and fit.on_floor:  # a score would divide by next to nothing
        fit = solve_for(replace(settings, floors="auto"), features, given, trace, rows)
        return replace(fit, collapsed=True)
    return fit


def warn_about_fit(settings: Settings, rank: int, details: Mapping[str, Any]) -> None:
    """It reads a fit's details alone, so a row of a stored study will do."""
    reached = {
        "rank": (settings.kernel, rank, details["fitted_rank"]),
        "idiosyncratic_rank": (
            settings.idiosyncratic_kernel,
            settings.idiosyncratic_rank,
            details["idiosyncratic_rank"],
        ),
    }
    for name, (kernel, asked, got) in reached.items():
        if got < asked and not isinstance(kernel, FeatureMap):
            warn(
                f"{name} was reduced from {asked} to {got}, the kernel's numerical rank on these "
                "covariates.",
                RankWarning,
            )
    if settings.floors == "paper" and details["on_floor"]:
        warn(
            "The idiosyncratic variance fell to the paper's floor of 1e-6, so the fit was made "
            "with floors='auto'. To keep the paper's, give floors=(1e-3, 1e-6).",
            FloorWarning,
        )
