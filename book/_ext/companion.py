"""What this book adds to Jupyter Book: pages that are never stale, and both cores at work."""

import os
from typing import Any

from downloads import is_notebook, offer_notebook, offer_script
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.parallel import make_chunks

_QUICK = (
    "Quick build: the studies computed here test few months, and the simulations have few "
    "replications. Recorded runs are complete."
)
# The pages with long runs. The first four share one study, which the first computes.
_LONG = ["data", "statistical_performance", "asset_pricing", "scorecard", "simulation"]
_READERS = 2  # processes that run pages


def configure(app: Sphinx, config: Config) -> None:
    # The notebooks' matrices are small. One thread is faster, and rounds alike on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc then reuses the memory of temporary matrices, instead of returning each to the system.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
    os.environ["TQDM_DISABLE"] = "1"
    os.environ["COCO_STARTED_IN"] = os.getcwd()  # for a reader's relative paths
    if not os.environ.get("COCO_DATASET"):  # two copies of a large panel may not fit in memory
        app.parallel = _READERS
        # It does not say so itself, but it does nothing while pages are read.
        app.extensions["sphinx_multitoc_numbering"].parallel_read_safe = True

    theme = config.html_theme_options
    theme["navbar_persistent"] = []  # the sidebar has a search field already
    if os.environ.get("COCO_QUICK", "") not in ("", "0"):
        theme["announcement"] = _QUICK
    if not theme["repository_url"] and (name := os.environ.get("GITHUB_REPOSITORY")):
        theme["repository_url"] = f"https://github.com/{name}"
    if theme["repository_url"]:
        theme["launch_buttons"]["binderhub_url"] = "https://mybinder.org"


def rerun_notebooks(app: Sphinx, env: BuildEnvironment, *_: Any) -> list[str]:
    """Sphinx cannot know what a notebook reads, so each build runs all. Long calls are cached."""
    return [page for page in env.found_docs if is_notebook(env, page)]


def share_out(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Sphinx gives each process a run of pages. One gets the long ones, and one the rest."""
    first = [page for name in _LONG if (page := f"notebooks/{name}") in pages]
    others = [page for page in pages if is_notebook(env, page) and page not in first]
    texts = [page for page in pages if not is_notebook(env, page)]
    room = max(len(make_chunks(pages, _READERS)[0]) - len(first), 0) if pages else 0
    pages[:] = [*first, *texts[:room], *others, *texts[room:]]


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use. Its script comes twice, and fails."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", configure)
    app.connect("env-get-outdated", rerun_notebooks)
    app.connect("env-before-read-docs", share_out)
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", offer_script)
    return {"parallel_read_safe": True}
