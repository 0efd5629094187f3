"""Fetch the French library's files."""

import io
import zipfile
import zlib
from http.client import HTTPException
from urllib.request import Request, urlopen

from coco._atomic import atomic_write
from coco._errors import InputError
from coco._files.french import NAMES, french_file
from coco._files.locate import Folder, data_folder
from coco._version import __version__


def download_french(folder: Folder, url: str, timeout: float, progress: bool) -> tuple[int, int]:
    """Fetch the files that the data folder lacks. Returns how many were fetched and kept."""
    if not url.startswith(("https://", "http://")) or not timeout > 0:
        raise InputError(
            "Give an address that begins with https:// or http://, and a positive time-out."
        )
    target, fetched = data_folder(folder) / "french", 0
    for name in NAMES:
        try:
            french_file(name, folder)
        except InputError:
            target.mkdir(parents=True, exist_ok=True)
            address = f"{url.rstrip('/')}/{name}_CSV.zip"
            try:
                content = _fetch(address, name, timeout, progress)
            except (OSError, HTTPException, zipfile.BadZipFile, zlib.error) as error:
                raise InputError(
                    f"Could not fetch {address} ({error}). Run the command again to continue, or "
                    f"save the file from a browser into {target}."
                ) from error
            with atomic_write(target / f"{name}_CSV.zip") as file:
                file.write(content)
            fetched += 1
    return fetched, len(NAMES) - fetched


def _fetch(address: str, name: str, timeout: float, progress: bool) -> bytes:
    """A whole, valid zip file. An error page or a transfer cut short is neither."""
    from tqdm import tqdm

    content = io.BytesIO()
    request = Request(address, headers={"User-Agent": f"coco-companion/{__version__}"})
    with (
        urlopen(request, timeout=timeout) as response,
        tqdm(
            desc=name, total=response.length, unit="B", unit_scale=True, disable=not progress
        ) as bar,
    ):
        while chunk := response.read(1 << 16):
            bar.update(content.write(chunk))
    with zipfile.ZipFile(content) as archive:
        if archive.testzip():
            raise zipfile.BadZipFile("a checksum fails")
    return content.getvalue()
