"""`python -m coco download` and `make-stocks`: fill the data folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from coco._base import InputError
from coco._data.files.download import Downloads
from coco._data.files.french import FACTORS, LIBRARY, NAMES
from coco._data.files.goyal import SHEET
from coco._data.files.kaggle import make_monthly
from coco._data.files.locate import data_folder


def register(commands: Any) -> None:
    about = "fetch all that a free panel needs, and keep what is there already"
    download = commands.add_parser("download", help=about, description=about)
    download.add_argument("dataset", choices=["french", "stocks"])
    download.add_argument("--url", default=LIBRARY, help="the French library, or a mirror")
    download.add_argument("--goyal-url", default=SHEET, help="the Welch-Goyal monthly sheet as CSV")
    download.add_argument(
        "--timeout",
        type=float,
        default=30,
        metavar="SECONDS",
        help="the longest silence to wait out, except at Kaggle (default: 30)",
    )
    download.set_defaults(run=_download)

    about = "make the monthly stock file from the daily files of the Kaggle data set"
    stocks = commands.add_parser("make-stocks", help=about, description=about)
    stocks.add_argument(
        "daily", type=Path, metavar="FOLDER", help="the folder of TICKER.us.txt files"
    )
    stocks.set_defaults(run=_make_stocks)

    for parser in download, stocks:
        parser.add_argument(
            "--data", metavar="DIR", help="the data folder (default: COCO_DATA, else ./data)"
        )
        parser.add_argument("--quiet", action="store_true", help="show no progress bar")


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
