"""The built book in a real browser, with nothing but this machine's loopback to talk to."""

import functools
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import nbformat
import pytest
from helpers import ROOT

SITE = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
NOTEBOOKS = [page for page in PAGES if page.startswith("notebooks/")]

# Formulas that pass the edge of their column, with nothing between that scrolls.
CUT_OFF = """all => all.filter(formula => {
  for (let e = formula.parentElement; e.tagName != "ARTICLE"; e = e.parentElement) {
    if (getComputedStyle(e).overflowX == "auto" && e.matches(".math, .pst-scrollable-table-container")) return false;
    if (!e.matches("span, a, strong, em, td, th, tr") && formula.getBoundingClientRect().right > e.getBoundingClientRect().right + 1) return true;
  }
}).map(formula => formula.textContent)"""  # noqa: E501
# Numbers, ranges and intervals that take more than one line.
BROKEN = """all => all.filter(e => {
  const range = document.createRange();
  range.selectNodeContents(e);
  const lines = new Set([...range.getClientRects()].map(box => Math.round(box.bottom / 8)));
  return /^([-−+\\d.,%\\s[\\]±]|to){2,28}$/.test(e.textContent) && lines.size > 1;
}).map(e => e.textContent)"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def address():
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def page(browser, address):
    """A page that fails the test on any script error, missing file or request to another host."""
    problems = []
    with browser.new_context(base_url=address) as context:
        context.route(
            lambda url: not url.startswith(address),
            lambda r: (problems.append(r.request.url), r.abort()),
        )
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("response", lambda r: r.status >= 400 and problems.append(r.url))
        yield page
    assert not problems


@pytest.mark.parametrize("name", PAGES)
def test_page(page, name):
    page.goto(f"/{name}.html")
    if formulas := page.locator("article .math").count():
        page.wait_for_function("window.MathJax?.startup?.promise")
        page.evaluate("MathJax.startup.promise")
        assert page.locator("article .math mjx-container").count() == formulas
    assert not page.locator("mjx-merror, .output.stderr, .output.traceback, .problematic").count()
    text = page.locator("article").inner_text()
    for leftover in (
        str(ROOT),
        "site-packages",
        "/tmp/",
        "Warning:",
        "it/s",
        "{glue",
        "{eval",
        "say.",
        "<Figure",
        "nan%",
        "$$",
    ):
        assert leftover not in text
    assert not re.search(r"\s–[a-z]", text), "An option's hyphens have become a dash."

    for image in page.locator("article img").all():
        assert len(image.get_attribute("alt")) > 40
        assert image.evaluate("img => img.naturalWidth") > 0
    for link in page.eval_on_selector_all(
        "article a.internal", "links => links.map(a => [a.pathname, a.hash])"
    ):
        target = (SITE / link[0].lstrip("/")).read_text("utf-8")
        assert not link[1] or f'id="{link[1][1:]}"' in target, link

    page.set_viewport_size({"width": 1300, "height": 800})
    page.eval_on_selector_all("article details", "all => all.forEach(d => d.open = true)")
    scrolling = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
    assert not page.eval_on_selector_all("article :is(pre, .highlight)", scrolling)

    for width, theme in (1300, "light"), (390, "light"), (375, "dark"):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=3000)
        assert not page.eval_on_selector_all("article mjx-container", CUT_OFF)
        assert not page.eval_on_selector_all("article span.output, article td", BROKEN)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_download_is_the_executed_notebook(page, name):
    page.goto(f"/{name}.html")
    link = page.locator("a.btn-download-notebook-button").evaluate("a => a.href")
    notebook = nbformat.reads(page.request.get(link).text(), as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    source = (ROOT / f"{name}.py").read_text("utf-8")
    assert code and all(cell.execution_count and cell.source in source for cell in code)
    visible = [cell for cell in code if not cell.metadata.get("tags")]
    assert all(cell.outputs or "assert" not in cell.source for cell in visible)
    assert notebook.metadata.kernelspec.name == "python3"


@pytest.mark.parametrize(
    ("words", "target"), [("Woodbury", "guarantees"), ("Figure 4", "paper_index")]
)
def test_search_finds_the_page(page, words, target):
    page.goto(f"/search.html?q={words}")
    page.wait_for_function("/found \\d+/.test(document.body.innerText)")
    links = page.eval_on_selector_all("#search-results li > a", "all => all.map(a => a.href)")
    assert target in " ".join(links[:3])


def test_a_click_enlarges_a_figure(page):
    page.goto("/notebooks/start.html")
    (figure := page.locator("article .cell_output img").first).click()
    large = page.locator("dialog[open] img")
    assert large.bounding_box()["width"] > 1.3 * figure.bounding_box()["width"]
    large.click()
    assert not large.count()


def test_a_screen_shows_one_tab_and_paper_shows_all(page):
    page.goto("/notebooks/statistical_performance.html")
    tabs = page.locator(".figure-tabs").first
    tabs.locator("label").last.click()
    assert [image.is_visible() for image in tabs.locator("img").all()] == [False, False, True]
    page.emulate_media(media="print")
    assert tabs.locator("img:visible").count() == 3
