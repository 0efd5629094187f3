"""Options that several commands share, and the objects that they stand for."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from coco._core import InputError
from coco._io import Panel
from coco._io.files import checksum
from coco._io.options import Reading
from coco._io.read import load_file
from coco._io.steps import FittedPeriods
from coco._io.timing import to_forecast
from coco.datasets._catalogue import DATASETS, file_of
from coco.datasets._options import add_reading, reading_of

NAMES = ", ".join(DATASETS)


def command(commands: Any, name: str, run: Callable[..., None], about: str) -> ArgumentParser:
    parser = commands.add_parser(name, help=about, description=about)
    parser.set_defaults(run=run)
    return parser


def adder(parser: Any, title: str | None = None) -> Callable[..., Any]:
    """A function that adds an option from its name, what stands for its value, and its help."""
    group = parser.add_argument_group(title) if title else parser
    return lambda name, value, text, **more: group.add_argument(
        name, help=text, **({"metavar": value} if value else {}), **more
    )


def add_data(parser: ArgumentParser) -> None:
    add_reading(parser)
    add = adder(parser, "the synthetic panel")
    add("--months", "", "its length (default: 720)", type=int)
    add("--peak", "", "its largest cross section (default: 600)", type=int)


def add_workers(parser: ArgumentParser) -> None:
    add = adder(parser, "running")
    add("--jobs", "N", "worker processes (default: one for each core)", type=int, default=-1)
    add("--scheduler", "ADDRESS", "run on this Dask scheduler instead")
    add("--quiet", "", "show no progress bar", action="store_true")


def workers(args: Namespace) -> dict[str, Any]:
    return {"n_jobs": args.jobs, "scheduler": args.scheduler, "progress": not args.quiet}


class Inputs(NamedTuple):
    panel: Panel
    source: dict[str, Any]  # what a manifest should say about the panel
    is_derived: bool = False  # whether its covariates come from the assets' past alone


def inputs(args: Namespace, window: FittedPeriods | None = None) -> Inputs:
    size = given(args, "months", "peak")
    if size and args.data != "synthetic":
        raise InputError("--months and --peak size the synthetic panel only. Leave them out.")
    how = reading_of(args)
    if (path := file_of(args.data)) is None:
        if replace(how, decimal=None, encoding=None) != Reading():
            raise InputError(f"{args.data} comes prepared. Leave out the options meant for a file.")
        dataset = DATASETS[args.data]
        panel = dataset.load(**size)
        panel = Panel(to_forecast(panel.arrays)) if window else panel
        return Inputs(panel, {"name": args.data} | size | dataset.source())

    loaded = load_file(path, how, window)
    if loaded.assumed:
        print(loaded.assumed)
    source = {"label": path.name, "sha256": {path.name: checksum(path)}}
    return Inputs(loaded.panel, source, is_derived=bool(loaded.assumed))


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that were typed."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}
