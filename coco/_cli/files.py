"""`python -m coco download` and `make-stocks`: fill the data folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from coco._files.download import download_french
from coco._files.french import LIBRARY
from coco._files.kaggle import make_monthly
from coco._files.locate import data_folder


def register(commands: Any) -> None:
    about = "fetch the files of Kenneth French's data library that the panels need"
    download = commands.add_parser("download", help=about, description=about)
    download.add_argument("dataset", choices=["french"])
    download.add_argument("--url", default=LIBRARY, help="the library's address, or a mirror's")
    download.add_argument(
        "--timeout",
        type=float,
        default=30,
        metavar="SECONDS",
        help="the longest silence to wait out (default: 30)",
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
    fetched, kept = download_french(args.data, args.url, args.timeout, not args.quiet)
    print(f"Fetched {fetched} files into {data_folder(args.data)}; {kept} were there already.")


def _make_stocks(args: Namespace) -> None:
    print(f"Wrote {make_monthly(args.daily, args.data, not args.quiet)}")
