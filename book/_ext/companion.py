"""What this book adds to Sphinx: an honest cache, notebook downloads, and tabs for its panels."""

import os
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.docutils import SphinxDirective

from coco._book import settings
from coco._book.runs import TITLES


class Panels(SphinxDirective):
    """One tab for each study, showing what was glued as NAME-stocks, NAME-french and NAME-live.

    With `:alt:` they are figures, and the content is their caption. Without it they are tables.
    """

    required_arguments = 1
    has_content = True
    option_spec = {"alt": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        lines = [":::::{tab-set}"]
        for key, title in TITLES.items():
            glued = f"{self.arguments[0]}-{key}"
            if "alt" in self.options:
                alt = f":alt: {' '.join(self.options['alt'].split())} Data are {title}."
                body = [f":::{{glue:figure}} {glued}", alt, "", *self.content, ":::"]
            else:
                body = [f":::{{glue:any}} {glued}", ":::"]
            lines += [f"::::{{tab-item}} {title}", f":sync: {key}", "", *body, "::::"]
        return self.parse_text_to_nodes("\n".join([*lines, ":::::"]))


def configure(app: Sphinx, config: Config) -> None:
    """Key the execution cache, which on its own ignores the package, the data and the settings."""
    folder = settings.cache_folder()
    for stale in folder.parent.glob("*"):
        if stale != folder:
            shutil.rmtree(stale)
    folder.mkdir(parents=True, exist_ok=True)
    config.nb_execution_cache_path = str(folder / "notebooks")
    # The notebooks' matrices are small. One thread is faster, and rounds alike on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if settings.QUICK:
        config.html_theme_options["announcement"] = settings.REDUCED


def offer_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], *_: Any) -> None:
    """Give Jupytext pages the .ipynb download that the theme gives only to Markdown ones."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    if executed.exists():
        target = Path(app.outdir) / "_sources" / f"{page}.ipynb"
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(executed, target)
        context["ipynb_source"] = f"{page}.ipynb"


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("panels", Panels)
    app.connect("config-inited", configure)
    app.connect("html-page-context", offer_notebook, priority=400)
    return {"parallel_read_safe": True}
