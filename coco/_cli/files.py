"""The commands' files: a guard for their inputs, and `download` and `make-stocks`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from coco._cli.options import adder, command
from coco._core import InputError, check_outputs
from coco.datasets._catalogue import DATASETS, file_of
from coco.datasets._download import Downloads
from coco.datasets._sources import FACTORS, LIBRARY, NAMES, SHEET, data_folder, make_monthly


def guard(data: str, other: Path | None, outputs: list[Path | None]) -> None:
    """Check that the outputs can be written, and spare the panel's files and the `other` input."""
    if path := file_of(data):  # it may be a folder of Parquet files
        inputs = [path, *path.rglob("*.parquet"), *path.rglob("*.pq")]
    else:
        inputs = DATASETS[data].files()
    check_outputs(filter(None, outputs), filter(None, [*inputs, other]))


def register(commands: Any) -> None:
    about = "fetch all that a free panel needs, and keep what is there already"
    add = adder(download := command(commands, "download", _download, about))
    add("dataset", "", "the panel", choices=["french", "stocks"])
    add("--url", "", "the French library, or a mirror", default=LIBRARY)
    add("--goyal-url", "", "the Welch-Goyal monthly sheet as CSV", default=SHEET)
    silence = "the longest silence to wait out (default: 30)"
    add("--timeout", "SECONDS", silence, type=float, default=30)

    about = "make the monthly stock file from the daily files of the Kaggle data set"
    stocks = command(commands, "make-stocks", _make_stocks, about)
    adder(stocks)("daily", "FOLDER", "the folder of TICKER.us.txt files", type=Path)

    for add in adder(download), adder(stocks):
        add("--data", "DIR", "the data folder (default: COCO_DATA, else ./data)")
        add("--quiet", "", "show no progress bar", action="store_true")


def _download(args: Namespace) -> None:
    get = Downloads(args.data, args.timeout, not args.quiet)
    sources, needed = [lambda: get.french(args.url)], len(NAMES)
    if args.dataset == "stocks":
        sources = [lambda: get.french(args.url, (FACTORS,)), lambda: get.goyal(args.goyal_url)]
        sources, needed = [*sources, get.stocks], 3
    fetched, refusals = 0, []
    for source in sources:  # one that refuses does not hold up the others
        try:
            fetched += source()
        except InputError as error:
            refusals.append(str(error))
    if refusals:
        raise InputError(" ".join(refusals))
    folder = data_folder(args.data)
    print(f"Fetched {fetched} files into {folder}; {needed - fetched} were there already.")


def _make_stocks(args: Namespace) -> None:
    print(f"Wrote {make_monthly(args.daily, args.data, not args.quiet)}")
