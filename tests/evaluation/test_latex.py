"""Tables for a paper."""

import re
import shutil
import subprocess

import pytest
from helpers import make_panel

from coco import CMK, COCO, InputError, backtest, run_study

PANEL = make_panel(months=50, assets=(20, 30))
TEXT = r"S&P_500 #1: 5% of $caps {x} ~y^2 \input <a|b>"


@pytest.fixture(scope="module")
def result():
    return backtest(CMK(floor=1, penalty=0), PANEL, 24)


@pytest.fixture(scope="module")
def study():
    return run_study(PANEL, ranks=[2, 3], train=24, source={"label": TEXT})


def numbers(table, name):
    """Those of a measure's row and of the next."""
    lines = table.splitlines()
    start = next(i for i, line in enumerate(lines) if line.startswith(f"{name} &"))
    cells = " ".join(line.partition("&")[2] for line in lines[start : start + 2])
    return [float(number) for number in re.findall(r"\$(-?[\d.]+)", cells)]


def test_the_cells_are_the_intervals(result, study):
    table, rows = result.to_latex(level=0.9), result.intervals(0.9)[["estimate", "low", "high"]]
    assert numbers(table, "Score gain") == rows.loc["score_gain"].round(3).tolist()
    assert numbers(table, "$R^2$") == (100 * rows.loc["r2"]).round(2).tolist()
    assert r"90\% intervals" in table and "25 test periods" in table
    assert len(numbers(result.to_latex(["predicted_sharpe"]), "Predicted Sharpe")) == 1
    sharpe = study.summary().loc["cosine", "sharpe"].round(2).tolist()
    assert numbers(study.to_latex(["sharpe"]), "Realised Sharpe")[:2] == sharpe


def test_a_users_text_stays_text(result, study):
    escaped = (
        r"S\&P\_500 \#1: 5\% of \$caps \{x\} \textasciitilde{}y\textasciicircum{}2 "
        r"\textbackslash{}input \textless{}a\textbar{}b\textgreater{}"
    )
    assert result.to_latex(name=TEXT, caption=TEXT).count(escaped) == 2
    assert escaped in study.to_latex()


def test_refusals(result):
    shorter = backtest(COCO(rank=2), PANEL, 40)
    for options, message in [
        ({"measures": ["sharp"]}, "must be some of"),
        ({"label": r"a}\input{b"}, "letters, digits"),
        ({"against": {"Other": shorter}}, "same test periods"),
        ({"against": {"Estimate": result}}, "Two columns"),
    ]:
        with pytest.raises(InputError, match=message):
            result.to_latex(**options)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_it_compiles(result, study, tmp_path):
    tables = result.to_latex(name=TEXT, against={"Again": result}, label="tab:a") + study.to_latex()
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(head + tables + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
