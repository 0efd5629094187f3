"""Fetch the free sources' files. What the data folder has already is left as it is."""

import io
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from coco._core import InputError, __version__, check_number, write_file
from coco.datasets._sources import (
    DATASET,
    NAMES,
    Folder,
    data_folder,
    french_file,
    goyal_file,
    macro_predictors,
    make_monthly,
    stocks_file,
)

KAGGLE = f"https://www.kaggle.com/api/v1/datasets/download/{DATASET}"  # it needs no login


@dataclass(frozen=True)
class Downloads:
    """Each method returns the number of files that it fetched."""

    folder: Folder
    timeout: float
    progress: bool

    def __post_init__(self) -> None:
        check_number("The time-out", self.timeout, such_as=30)

    def french(self, library: str, names: tuple[str, ...] = NAMES) -> int:
        missing = [name for name in names if _lacks(french_file, name, self.folder)]
        target = data_folder(self.folder) / "french"
        for name in missing:
            address = f"{library.rstrip('/')}/{name}_CSV.zip"
            with _fetching(address, f"save the file from a browser into {target}"):
                content = self._fetch(address)
                if zipfile.ZipFile(io.BytesIO(content)).testzip():
                    raise ValueError("a checksum fails")
            write_file(target / f"{name}_CSV.zip", content)
        return len(missing)

    def goyal(self, address: str) -> int:
        if not _lacks(goyal_file, self.folder):
            return 0
        target = data_folder(self.folder) / "goyal"
        remedy = f"save the workbook from Amit Goyal's website into {target}"
        with _fetching(address, remedy), tempfile.TemporaryDirectory() as trial:
            content = self._fetch(address)
            Path(trial, "PredictorData.csv").write_bytes(content)
            try:  # an error page must not pass for data
                year = macro_predictors(trial).index[-1].year
            except InputError:
                raise ValueError("it is not the monthly sheet") from None
        write_file(target / f"PredictorData{year}.csv", content)
        return 1

    def stocks(self) -> int:
        if not _lacks(stocks_file, self.folder):
            return 0
        remedy = "unpack it from a browser and run `python -m coco make-stocks PATH/Stocks`"
        with tempfile.TemporaryDirectory() as daily:
            with _fetching(KAGGLE, remedy):
                archive = zipfile.ZipFile(io.BytesIO(self._fetch(KAGGLE)))
                stocks = [name for name in archive.namelist() if name.startswith("Stocks/")]
                archive.extractall(daily, stocks)
            make_monthly(Path(daily), self.folder, self.progress)
        return 1

    def _fetch(self, address: str) -> bytes:
        from pooch import HTTPDownloader

        headers = {"User-Agent": f"coco-companion/{__version__}"}
        download = HTTPDownloader(self.progress, 2**16, timeout=self.timeout, headers=headers)
        content = io.BytesIO()
        download(address, content, None)
        return content.getvalue()


def _lacks(find: Callable[..., Path], *where: Folder) -> bool:
    try:
        find(*where)
    except InputError:
        return True
    return False


@contextmanager
def _fetching(address: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"Could not fetch {address} ({error}). Run the command again to continue, or {remedy}."
        ) from error
