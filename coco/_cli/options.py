"""Options that several commands share, and the objects that they stand for."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from coco._base import InputError
from coco._data.files.locate import checksum
from coco._data.panel.calendar import FREQUENCIES
from coco._data.panel.panel import Panel
from coco._model.model import COCO, settings_of
from coco._paper.solver.solve import SOLVERS
from coco.datasets._catalogue import DATASETS
from coco.datasets._own import VALUES, Reading, Window, load_file

NAMES = ", ".join(DATASETS)
USUAL_TRAIN = "96; 260 weeks or 504 days"


def add_data(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("a file of prices or returns alone").add_argument
    add("--values", choices=VALUES, help="what it holds (default: judged from the numbers)")
    add("--prices", metavar="COLUMN", help="the prices in a long table")
    add = parser.add_argument_group("a long table").add_argument
    add("--date", default="date", metavar="COLUMN", help="the dates (default: date)")
    add("--asset", default="asset", metavar="COLUMN", help="the identifiers (default: asset)")
    add("--returns", default="ret", metavar="COLUMN", help="the outcomes (default: ret)")
    add("--covariates", nargs="+", metavar="COLUMN", help="default: every other column")
    add("--categories", nargs="+", default=(), metavar="COLUMN", help="to turn into dummies")
    add(
        "--lag",
        nargs="?",
        type=int,
        const=1,
        default=0,
        metavar="PERIODS",
        help="the covariates are dated with the return: lag them, by one period unless told",
    )
    add(
        "--unranked",
        nargs="+",
        default=(),
        metavar="COLUMN",
        help="not to be ranked, such as macro series",
    )
    add("--raw", action="store_true", help="use the covariates as given: no ranks, no constant")
    add = parser.add_argument_group("any file").add_argument
    add("--exclude", nargs="+", default=(), metavar="COLUMN", help="to leave out")
    add("--frequency", choices=FREQUENCIES, help="compound to it (default: the file's own)")
    add(
        "--date-format",
        metavar="FORMAT",
        help="dmy, mdy, ymd, excel, sas, stata, count or a strptime pattern",
    )
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, where it is ambiguous",
    )
    add("--encoding", help="default: by the byte-order mark, else UTF-8, else Windows-1252")
    add_synthetic(parser)


def add_synthetic(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the synthetic panel").add_argument
    add("--months", type=int, help="its length (default: 720)")
    add("--peak", type=int, help="its largest cross section (default: 600)")


def add_model(parser: ArgumentParser, train: str = USUAL_TRAIN) -> Any:
    group = parser.add_argument_group("the model")
    add = group.add_argument
    add("--train", type=int, metavar="PERIODS", help=f"default: {train}")
    add(
        "--floors",
        choices=["auto", "paper"],
        help="default: paper for panels of stocks by name, else auto",
    )
    add(
        "--weighted",
        action=BooleanOptionalAction,
        help="use this package's variant, which is not the paper's (default: only for a file of "
        "prices or returns alone)",
    )
    add("--rho", type=float, help="fix the kernel's scale")
    add("--seed", type=int, default=0, help="default: 0")
    add("--solver", choices=SOLVERS, default="auto", help="default: auto, the built-in one")
    return group


def add_workers(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add(
        "--jobs",
        type=int,
        default=-1,
        metavar="N",
        help="worker processes (default: one for each core)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add("--quiet", action="store_true", help="show no progress bar")


def workers(args: Namespace) -> dict[str, Any]:
    return {"n_jobs": args.jobs, "scheduler": args.scheduler, "progress": not args.quiet}


@dataclass(frozen=True)
class Inputs:
    model: COCO
    panel: Panel
    source: dict[str, Any]  # what a manifest should say about the panel


def inputs(args: Namespace, prefer_variant: bool = True, window: Window | None = None) -> Inputs:
    floors = DATASETS[args.data].floors if args.data in DATASETS and not args.weighted else "auto"
    model = COCO(floors=args.floors or floors, rho=args.rho, seed=args.seed, solver=args.solver)
    settings_of(model)  # refuses a bad option before the data are read
    model.weighted = bool(args.weighted)

    size = {
        name: value for name in ("months", "peak") if (value := getattr(args, name)) is not None
    }
    if size and args.data != "synthetic":
        raise InputError("--months and --peak size the synthetic panel only. Leave them out.")
    how = Reading(**{field.name: getattr(args, field.name) for field in fields(Reading)})
    if args.data in DATASETS:
        if replace(how, decimal=None, encoding=None) != Reading():
            raise InputError(f"{args.data} comes prepared. Leave out the options meant for a file.")
        dataset = DATASETS[args.data]
        return Inputs(model, dataset.load(**size), {"name": args.data} | size | dataset.source())

    path = Path(args.data)
    if not path.is_file():
        raise InputError(f"{args.data} is neither a file nor one of {NAMES}. Check the name.")
    loaded = load_file(path, how, window)
    if loaded.assumed:
        print(loaded.assumed)
        if args.weighted is None and prefer_variant:
            model.weighted = True
            print("Using this package's variant of COCO. --no-weighted gives the paper's.")
    return Inputs(model, loaded.panel, {"label": path.name, "sha256": {path.name: checksum(path)}})
