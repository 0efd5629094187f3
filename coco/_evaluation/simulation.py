"""The paper's simulation study: how fast the estimate approaches a known population."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, InputError, check_count, check_memory, one_blas_thread, period_weights
from coco._evaluation import folder as store
from coco._evaluation.parallel import Workers, in_tasks
from coco._evaluation.population import Population, check_arguments, draw_factors, sampling_root
from coco._io import Panel
from coco._model.storage import check_storable
from coco._paper.floors import Floors, with_floors
from coco._paper.model import COCO
from coco._paper.settings import Settings
from coco._paper.solver.grams import SharedGrams
from coco._paper.solver.solve import Solution, solve
from coco._paper.sums import Statistics, collect

LENGTHS = (100, 1000, 10_000)
_REPLICATIONS_PER_TASK = 10
_MOST_REPLICATIONS = 10_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampler:
    """All that a worker needs of a population. It does not hold the panel."""

    settings: Settings
    u_sy: Array
    variance: float
    factor_root: Array
    floors: Floors  # the population's own, so that the truth is always feasible
    design: Statistics  # of the panel's periods; `weight` holds w(N) itself
    grams: SharedGrams
    roots: Array  # T x m x m: L with L L' = S, and a zero column for each dimension that S lacks
    spanned: Array  # T x m: which columns of L are not zero

    @classmethod
    def of(cls, population: Population) -> Sampler:
        model = population.model
        arrays = population.panel.arrays
        settings = model._settings()
        floors = Floors(*model.floors_, corner=0 if model.floors == "auto" else model.floors_[0])
        with one_blas_thread():
            weights = period_weights(model.period_weight, arrays.sizes)
            design = collect(arrays, model.features, None, weights)
            on_average = replace(design, weight=weights / len(weights))
            grams = SharedGrams(with_floors(settings, on_average, floors))
            values, vectors = np.linalg.eigh(design.gram)
            factor_root = sampling_root(model.u_sy_)
        spanned = values > 1e-12 * values[:, -1:]
        return cls(
            settings=settings,
            u_sy=model.u_sy_,
            variance=float(model.u_id_[0, 0]),
            factor_root=factor_root,
            floors=floors,
            design=design,
            grams=grams,
            roots=vectors * np.sqrt(np.where(spanned, values, 0))[:, None, :],
            spanned=spanned,
        )

    def draw_sums(self, periods: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """y = Φ'x and s = x'x for sorted periods, with the law that simulating each asset gives.

        In an orthonormal basis of Φ's columns x has the coordinates a = L'g + √u ξ, and what lies
        outside is pure noise. Hence y = L a and s = |a|² + u χ²(N - rank S).
        """
        factors = draw_factors(self.u_sy[1:, 0], self.factor_root, len(periods), rng)
        inside = rng.standard_normal(factors.shape)
        cross = np.empty_like(factors)
        noise = np.sqrt(self.variance) * self.spanned
        roots = np.asarray(self.roots)  # a worker gets a memmap, which is slow to index
        edges = np.flatnonzero(np.diff(periods, prepend=-1, append=-1))
        for start, stop in pairwise(edges.tolist()):
            period = periods[start]
            a = inside[start:stop]
            a *= noise[period]
            a += factors[start:stop].dot(roots[period])
            a.dot(roots[period].T, out=cross[start:stop])
        outside = (self.design.count - self.spanned.sum(axis=1))[periods]
        return cross, np.vecdot(inside, inside) + self.variance * rng.gamma(outside / 2, 2)

    def fit(self, periods: Array, cross: Array, squares: Array) -> Solution:
        """The solution for those draws. Draws of one period share its S, and are pooled."""
        design = self.design
        count = len(self.roots)
        unique, starts, repeats = np.unique(periods, return_index=True, return_counts=True)
        each = design.weight[periods] / len(periods)
        mean_cross = np.zeros((count, design.rank))
        mean_squares = np.zeros(count)
        mean_cross[unique] = np.add.reduceat(cross, starts) / repeats[:, None]
        mean_squares[unique] = np.add.reduceat(squares, starts) / repeats
        weight = np.bincount(periods, each, count)
        statistics = replace(
            Statistics.plain(design.count, weight, design.gram, mean_cross, mean_squares),
            cross_products=(cross.T * each) @ cross,
            squared_squares=float(each @ squares**2),
        )
        problem = with_floors(self.settings, statistics, self.floors)
        return solve(problem, self.settings.solver, self.grams.weighted(weight))


@dataclass(frozen=True, eq=False)
class Simulation:
    """The replications of :func:`simulate`."""

    replications: pd.DataFrame
    """A row for each fit, with ``periods`` (T), ``replication``, ``iterations``, and
    ``distance``, the squared distance between the estimated and the true (vech U^sy, u)."""
    manifest: dict[str, Any]
    """The settings, a description of the data, and package versions."""

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Simulation:
        """Open a finished simulation folder.

        Parameters
        ----------
        folder : str or path
            As :func:`simulate` wrote it.

        Returns
        -------
        Simulation
            Its replications and its manifest.
        """
        manifest = store.read_manifest(Path(folder), "simulation")
        return cls(
            store.read_csv(Path(folder) / "replications.csv", manifest["data"]["rows"]), manifest
        )

    def summary(self) -> pd.DataFrame:
        """Sum up the replications of each length.

        Returns
        -------
        DataFrame
            For each T: the number of fits, the mean squared distance to the population, its Monte
            Carlo error, and the median.
        """
        distances = self.replications.groupby("periods")["distance"]
        return distances.agg(fits="count", mean="mean", std_error="sem", median="median")

    def slope(self) -> tuple[float, float]:
        """Regress the log of the mean squared distance on log T.

        Returns
        -------
        tuple of float
            The slope, where the theory has -1, and its Monte Carlo error by the delta method.
        """
        summary = self.summary()
        centred = np.log(summary.index.to_numpy()) - np.log(summary.index.to_numpy()).mean()
        weights = centred / (centred @ centred)
        error = np.linalg.norm(weights * summary["std_error"] / summary["mean"])
        return float(weights @ np.log(summary["mean"])), float(error)


def simulate(
    panel: Panel | Population,
    model: COCO | None = None,
    *,
    lengths: Sequence[int] = LENGTHS,
    replications: int = 2000,
    folder: str | os.PathLike[str] | None = None,
    source: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Simulation:
    """Take the model's fit on the whole panel as the truth, and estimate it again and again.

    A replication draws T of the panel's periods with replacement, gives them normal returns, and
    refits with the population's features and floors. Its random numbers depend on the model's seed,
    T and its own number alone.

    Parameters
    ----------
    panel : Panel or Population
        The population, or the panel from which to make one.
    model : COCO, optional
        As in :class:`Population`.
    lengths : list of int, default (100, 1000, 10000)
        The sample lengths T, in periods.
    replications : int, default 2000
        Of each length.
    folder : str or path, optional
        Save there as the run goes, and resume from it.
    source : dict, optional
        Facts about the data to keep in the manifest.
    n_jobs : int, default 1
        Worker processes; -1 for one on each core. Results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, to use instead of local workers.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    Simulation
        Each replication's squared distance to the population's parameters.

    Examples
    --------
    >>> from coco import COCO, datasets, simulate
    >>> panel = datasets.synthetic(months=30, peak=80)
    >>> result = simulate(panel, COCO("cosine", 3), lengths=[50, 500], replications=5)
    >>> result.summary()["fits"].tolist()
    [5, 5]
    """
    check_count("replications", replications, least=2, most=_MOST_REPLICATIONS)
    for length in lengths:
        check_count("each of lengths", length)
    if len(lengths := sorted(set(map(int, lengths)))) < 2:
        raise InputError("A rate needs at least two sample lengths. Give more lengths.")
    if isinstance(panel, Population) and model is not None:
        raise InputError("A population has a model already. Leave the second argument out.")
    if not isinstance(panel, Population):
        check_arguments("simulate", panel, model)
    population = panel if isinstance(panel, Population) else Population(panel, model)
    longest = max(lengths)
    check_memory(8 * longest * population.model.rank_, f"T = {longest:,}", "Lower the lengths.")

    settings = population.model.get_params()
    if folder is not None:
        check_storable(settings)
    settings |= {"lengths": lengths, "replications": replications}
    data = dict(source or {}) | {
        "fingerprint": store.fingerprint(population.panel.arrays),
        "rows": replications * len(lengths),
    }
    job = store.Job(
        name="replications.csv",
        function=_replicate,
        shared=(Sampler.of(population), lengths),
        tasks=in_tasks(range(replications), _REPLICATIONS_PER_TASK),
        rows_each=len(lengths),
        join=_joined,
        manifest=store.new_manifest("simulation", settings, data),
    )
    return Simulation(*store.run(job, Workers(n_jobs, scheduler, progress, "replication"), folder))


def _replicate(shared: tuple[Sampler, list[int]], numbers: range) -> pd.DataFrame:
    sampler, lengths = shared
    rows = []
    with one_blas_thread():
        for number in numbers:
            for length in lengths:
                rng = np.random.default_rng([sampler.settings.seed, length, number])
                periods = np.sort(rng.integers(len(sampler.roots), size=length))
                solution = sampler.fit(periods, *sampler.draw_sums(periods, rng))
                distance = np.sum(np.tril(solution.u_sy - sampler.u_sy) ** 2)
                distance += (solution.u_id[0, 0] - sampler.variance) ** 2
                rows.append((length, number, solution.report.iterations, distance))
    return pd.DataFrame(rows, columns=["periods", "replication", "iterations", "distance"])


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values(["periods", "replication"], ignore_index=True)
