"""What this book adds to Jupyter Book: pages that are never stale, and both cores at work."""

import os
from pathlib import Path
from typing import Any

from downloads import is_notebook, offer_notebook, offer_script
from head_start import HeadStart
from solutions import FoldSolutions
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from reference import keep_colons, reveal_directives, set_dashes

_QUICK = (
    "Quick build: the studies computed here test few months, and the simulations have few "
    "replications. Recorded runs are complete."
)


def configure(app: Sphinx, config: Config) -> None:
    # The notebooks' matrices are small. One thread is faster, and rounds alike on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc then reuses the memory of temporary matrices, instead of returning each to the system.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
    os.environ["TQDM_DISABLE"] = "1"
    os.environ["COCO_STARTED_IN"] = os.getcwd()  # for a reader's relative paths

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


def mention_newer_twins(app: Sphinx, *_: Any) -> None:
    """A reader who edits a chapter's .ipynb should learn why its page does not change."""
    for page in sorted(app.env.found_docs):
        source = Path(app.env.doc2path(page))
        twin = source.with_suffix(".ipynb")
        if twin.exists() and twin.stat().st_mtime > source.stat().st_mtime:
            logging.getLogger(__name__).info(
                f"Note: {page}.ipynb is newer than {source.name}, which the book shows. "
                f"To show it instead, run: jupytext --to py:percent {page}.ipynb"
            )


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use. Its script comes twice, and fails."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", configure)
    app.add_post_transform(FoldSolutions)
    app.connect("env-get-outdated", rerun_notebooks)
    app.connect("source-read", reveal_directives)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)  # before Napoleon
    app.connect("doctree-read", set_dashes)
    head_start = HeadStart()
    app.connect("env-before-read-docs", head_start.begin)
    app.connect("source-read", head_start.wait)
    app.connect("build-finished", head_start.end)
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", offer_script)
    app.connect("build-finished", mention_newer_twins)
    return {"parallel_read_safe": False}
