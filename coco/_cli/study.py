"""`python -m coco study` and `simulate`: the paper's section 5 and appendix C, on one panel."""

import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from coco._cli import files, models, options, text
from coco._core import (
    CocoWarning,
    DataWarning,
    InputError,
    as_csv,
    atomic_write,
    observed,
    spare_others,
    usual_window,
    warn,
    write_file,
)
from coco._evaluation.backtest import backtest
from coco._evaluation.population import Population
from coco._evaluation.regressions import regression_table
from coco._evaluation.simulation import LENGTHS, simulate
from coco._evaluation.study import RANKS, Study, run_study, study_of_one
from coco._evaluation.windows import check_windows
from coco._io import Panel
from coco._paper.kernels import NAMES
from coco.datasets._catalogue import DATASETS, factors, read_factors

_MOST_TESTS = 400
_STUDY_TABLES = "sizes.csv", "summary.csv", "summary.tex", "intervals.csv", "regressions.csv"
_EXHIBITS = {
    "r2": ["r2", "r2_second"],
    "score": ["score_differential"],
    "variation": ["total_r2", "factor_share"],
    "sharpe": ["predicted_sharpe", "sharpe"],
}


def register(commands: Any) -> None:
    about = "run the rolling out-of-sample study, and write its tables and figures"
    add = options.adder(parser := options.command(commands, "study", _study, about))
    add("data", "NAME|FILE", f"{options.NAMES}, or a panel file")
    add("--out", "DIR", "a new folder, or one to resume (default: NAME-study)", type=Path)
    add("--factors", "FILE", "benchmark factors' returns, with dates down", type=Path)
    add("--no-figures", "", "write the tables only", action="store_true")
    add = models.add_model(parser)
    kinds = f"{models.KINDS}. Any but coco, the default, gets one backtest"
    add("--model", "", kinds, choices=models.FLAGS, default="coco")
    add("--kernels", "", "default: cosine gaussian", nargs="+", choices=NAMES)
    add("--ranks", "M", "default: 5 10 20 40", nargs="+", type=int)
    add("--validation", "PERIODS", "default: 1", type=int, default=1)
    add("--step", "N", "test every N-th period (default: 1 for months)", type=int)
    options.add_workers(parser)
    options.add_data(parser)

    about = "run the simulation study: the replications, and the rolling study on simulated returns"
    add = options.adder(parser := options.command(commands, "simulate", _simulate, about))
    add("data", "NAME|FILE", "its covariates (default: synthetic)", nargs="?", default="synthetic")
    folder = "a new folder, or one to resume (default: simulation)"
    add("--out", "DIR", folder, type=Path, default=Path("simulation"))
    add("--replications", "N", "default: 2000", type=int, default=2000)
    add("--lengths", "T", "default: 100 1000 10000", nargs="+", type=int, default=LENGTHS)
    add("--step", "N", "test every N-th period of the rolling study", type=int, default=1)
    models.add_model(parser)("--rank", "M", "default: 40, or all features", type=int)
    options.add_workers(parser)
    options.add_data(parser)


def _study(args: Namespace) -> None:
    out = args.out or Path(f"{Path(args.data).name.split('.')[0]}-study")
    files.guard(args.data, args.factors, [out / name for name in _STUDY_TABLES])
    spare_others(out / "sizes.csv", "table of sizes")
    known = read_factors(args.factors, frequency=args.frequency) if args.factors else None
    model = models.asked_for(args)
    panel, source, _ = options.inputs(args)
    if known is None and args.data in DATASETS:
        known = factors(args.data)
    run = run_study if args.model == "coco" else study_of_one
    study = run(
        panel,
        model,
        **options.given(args, "kernels", "ranks"),
        train=args.train,
        validation=args.validation,
        step=_usual_step(panel) if args.step is None else args.step,
        folder=out,
        source=source,
        **options.workers(args),
    )
    _save(out / "summary.csv", as_csv(study.summary()))
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the table says it once
        _save(out / "intervals.csv", as_csv(intervals := study.intervals()))
        _save(out / "summary.tex", study.to_latex(caption=source["label"]))
    if args.factors is None and (out / "regressions.csv").exists():
        print("The folder keeps its factor regressions. --factors computes others.")
    else:
        _write_regressions(study, known, out)
    if not args.no_figures:
        from coco import plots

        _save_figure(plots.cross_section(study.sizes, label=source["label"]), out, "cross_section")
        for measure in plots.MEASURES:
            _save_figure(plots.exhibit(study, measure, band=True), out, measure)
    print(source["label"], text.measures(intervals), f"Results are in {out}", sep="\n")


def _simulate(args: Namespace) -> None:
    from coco import plots

    out = args.out
    files.guard(args.data, None, [out / "summary.csv", out / "population.csv"])
    spare_others(out / "rolling" / "sizes.csv", "table of sizes")
    model = models.build("coco", args)
    panel, source, _ = options.inputs(args)
    train = usual_window(panel.periods_per_year) if args.train is None else args.train
    check_windows(observed(panel), train, 1, args.step)  # before the long part
    model.set_params(kernel="cosine", rank=max(RANKS) if args.rank is None else args.rank)
    if args.rank is None:  # it warns if the covariates give fewer features
        model.set_params(rank=model.fit(panel).rank_)
    population = Population(panel, model)
    label = f"Simulated returns. Covariates: {source['label']}"
    common: dict[str, Any] = {"source": source | {"label": label}} | options.workers(args)
    result = simulate(
        population,
        lengths=args.lengths,
        replications=args.replications,
        folder=out,
        **common,
    )
    _save(out / "summary.csv", as_csv(summary := result.summary()))
    _save_figure(plots.convergence(result), out, "convergence")
    slope, error = result.slope()
    print(
        label, summary.to_string(), f"Log-log slope {slope:.3f} ± {error:.3f}; theory: -1", sep="\n"
    )

    simulated, windows = population.draw(), {"train": train, "step": args.step}
    ranks = [rank for rank in RANKS if rank < model.rank] + [model.rank]
    common["folder"] = out / "rolling"
    study = run_study(simulated, model, kernels=["cosine"], ranks=ranks, **windows, **common)
    truth = backtest(population.truth, simulated, **windows)
    _save(out / "population.csv", as_csv(truth.monthly))
    for name, measures in _EXHIBITS.items():
        _save_figure(plots.exhibit(study, measures, population=truth), out, name)
    print(f"Results are in {out}")


def _usual_step(panel: Panel) -> int:
    """Thin out the tests of a long daily or weekly panel, but not to one day of the week."""
    if panel.periods_per_year <= 12 or len(panel) <= 2 * _MOST_TESTS:
        return 1
    step = len(panel) // _MOST_TESTS
    while step % 5 == 0 or step % 7 == 0:
        step += 1
    print(f"Testing one period in {step}. --step 1 tests them all.")
    return step


def _save(path: Path, table: str) -> None:
    """An earlier table that differs may be edited, or made with other factors, so it is kept."""
    if path.exists() and path.read_bytes() != table.encode():
        names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warn(f"The earlier {path.name} differs, and is kept as {kept}.", CocoWarning)
    write_file(path, table)


def _save_figure(figure: Any, out: Path, name: str) -> None:
    path = out / "figures" / f"{name}.png"
    spare_others(path, "figure")
    with atomic_write(path, parents=True) as file:
        figure.savefig(file, format="png")


def _write_regressions(study: Study, against: pd.DataFrame | None, out: Path) -> None:
    try:
        tables = {errors: study.regressions(against, errors) for errors in ("ols", "hac")}
    except InputError as error:
        warn(f"No factor regressions were written. {error}")
        return
    kernels: list[Any] = study.kernels or [None]
    blocks = [
        f"{kernel} kernel, " * bool(kernel)
        + f"{errors.upper()} standard errors\n"
        + regression_table(table, kernel).to_string()
        for errors, table in tables.items()
        for kernel in kernels
    ]
    _save(out / "regressions.txt", "\n\n".join([*blocks, "*** p<0.001; ** p<0.01; * p<0.05\n"]))
    _save(out / "regressions.csv", as_csv(pd.concat(tables, names=["errors"])))
