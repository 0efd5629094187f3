"""Give the idle core to the long runs, while Sphinx reads the short pages.

Sphinx runs one page at a time. The two pages with long runs are therefore run once as scripts, in
the background, which fills the cache of `remembered`. Sphinx reads them last, and finds it full.
A script's failure is ignored: the page then fails alike, and Sphinx reports that.
"""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import psutil
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

# Each script's niceness: it yields to Sphinx's own page, and to the script that is needed sooner.
_SCRIPTS = {"notebooks/data": 10, "notebooks/simulation": 19}
# The three in the middle share the study of the first.
_LAST = ["data", "statistical_performance", "asset_pricing", "scorecard", "simulation"]


class HeadStart:
    """The scripts of one build, with a method for each of Sphinx's events."""

    def __init__(self) -> None:
        self._running: dict[str, psutil.Popen] = {}

    def begin(self, app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
        """Start the scripts, and put their pages at the end."""
        if os.environ.get("COCO_DATASET"):  # two copies of a large panel may not fit in memory
            return
        last = [page for name in _LAST if (page := f"notebooks/{name}") in pages]
        pages[:] = [page for page in pages if page not in last] + last
        for page, niceness in _SCRIPTS.items():
            if page in pages:
                self._running[page] = _start(Path(env.doc2path(page)), niceness)

    def wait(self, app: Sphinx, page: str, *_: Any) -> None:
        """Let a page's script finish before the page runs."""
        if page in self._running:
            self._running.pop(page).wait()

    def end(self, *_: Any) -> None:
        """After a failed build, leave no script or worker behind."""
        for script in self._running.values():
            with suppress(psutil.NoSuchProcess):
                for process in [*script.children(recursive=True), script]:
                    process.kill()


def _start(script: Path, niceness: int) -> psutil.Popen:
    nice = ["nice", "-n", str(niceness)] if shutil.which("nice") else []
    return psutil.Popen(
        [*nice, sys.executable, "-m", "IPython", "--quick", script.name],
        cwd=script.parent,
        env=os.environ | {"MPLBACKEND": "agg"},
        stdin=DEVNULL,
        stdout=DEVNULL,
        stderr=DEVNULL,
    )
