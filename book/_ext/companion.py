"""What this book adds to Jupyter Book: pages that are never stale, and executed downloads."""

import os
import re
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment

_EVAL = re.compile(r"\{eval\}`say\.(\w+)`")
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
    config.html_theme_options["navbar_persistent"] = []  # the sidebar has a search field already
    if os.environ.get("COCO_QUICK", "") not in ("", "0"):
        config.html_theme_options["announcement"] = _QUICK


def _is_notebook(env: BuildEnvironment, page: str) -> bool:
    return page in env.found_docs and Path(env.doc2path(page)).suffix == ".py"


def rerun_notebooks(app: Sphinx, env: BuildEnvironment, *_: Any) -> list[str]:
    """Sphinx cannot know what a notebook reads, so each build runs all. Long calls are cached."""
    return [page for page in env.found_docs if _is_notebook(env, page)]


def offer_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Give Jupytext pages the .ipynb download that the theme gives only to Markdown ones.

    The numbers of the text are saved with it, where jupyterlab-myst looks for them.
    """
    if not _is_notebook(app.env, page):
        return
    notebook = nbformat.read(Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb", 4)
    notebook.metadata.pop("jupytext", None)
    said: dict[str, str] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            said |= output.get("metadata", {}).get("say", {})
        if cell.cell_type == "markdown" and (names := _EVAL.findall(cell.source)):
            cell.metadata["user_expressions"] = [
                {
                    "expression": f"say.{name}",
                    "result": {"status": "ok", "data": {"text/plain": said[name]}, "metadata": {}},
                }
                for name in names
            ]
    target = Path(app.outdir) / "_sources" / f"{page}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)
    context["ipynb_source"] = f"{page}.ipynb"


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use. Its script comes twice, and fails."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", configure)
    app.connect("env-get-outdated", rerun_notebooks)
    app.connect("html-page-context", offer_notebook, priority=400)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
