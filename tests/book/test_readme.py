"""The README's example runs as printed, and its figures are the recorded ones."""

import json
import re

import pandas as pd
from helpers import ROOT

README = (ROOT / "README.md").read_text("utf-8")
RESULTS = ROOT / "book" / "results"


def test_the_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(example, {})
    assert (
        "[30 rows x 30 columns]" in (printed := capsys.readouterr().out) and "score_gain" in printed
    )


def test_the_figures_are_the_recorded_ones():
    summary = pd.read_csv(RESULTS / "stocks" / "summary.csv")
    assert "by {min:.2f} to {max:.2f} per".format(**summary["score_gain"].describe()) in README
    tables = [comparison.summarise(comparison.recorded(p)) for p in ("stocks", "french")]
    for model in "coco-paper", "coco-weighted", "skfolio-timed", "approximate-factor-timed":
        cells = [
            "{score_gain:.2f} | {min_variance_volatility:.1%}".format(**t.loc[model])
            for t in tables
        ]
        assert f"| `{model}` | {' | '.join(cells)} |" in README
    net = {k: v.summary()["net_sharpe"] for k, v in revision_runs.recorded("stocks").items()}
    assert "after costs of {chosen:.2f} for {coco:.2f}".format(**net) in README
    seconds = json.loads((RESULTS / "benchmarks.json").read_text())["paper_size"]["seconds"]
    assert f"takes {seconds / 60:.0f} minutes" in README


def test_the_verdicts_on_the_variant_rest_on_paired_tests():
    def against_the_best(panel, measure):
        results = comparison.recorded(panel)
        values = comparison.summarise(results)[measure]
        best = values[~values.index.str.startswith("coco")].idxmax()
        gap = results["coco-weighted"].compare(results[best]).loc[measure]
        return values["coco-weighted"], values[best], gap["p_value"]

    scores = {p: against_the_best(p, "score_gain") for p in comparison.WHOLE + comparison.SET_ASIDE}
    assert all(ours > best for ours, best, _ in scores.values())
    assert f"on {sum(scores[p][2] < 0.05 for p in comparison.SET_ASIDE)} of the 4" in README
    sharpe = against_the_best("stocks", "net_sharpe")
    assert "is {:.2f} against {:.2f} (p = {:.2f})".format(*sharpe) in README
    wins = variant.against_daily_peers("coco-weighted")["better"].groupby(level=2).sum()
    assert f"in {wins['score']} of 14" in README and f"lower in {wins['volatility']}." in README


def test_its_links_lead_somewhere():
    for target in re.findall(r"\]\((?!http)(.*?)\)", README):
        assert (ROOT / target).exists(), target
