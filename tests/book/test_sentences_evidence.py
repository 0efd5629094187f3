"""What the chapters on the evidence say of recorded runs. Each test quotes its words."""

from functools import cache

import pandas as pd
import pytest
from sentences import page, side

from coco import Study
from coco_book.evidence import claims, daily, monthly, records, trading, verdicts
from coco_book.methods.contest import mean_of, sharpe_of
from coco_book.methods.monthly_contest import HEADLINE
from coco_book.running.monthly_panels import MAIN, SET_ASIDE

pytestmark = [pytest.mark.extras, pytest.mark.slow]

RISK = "min_variance_volatility"
STOCKS = ["stocks", "most-traded", "moscow"]
runs = cache(monthly.recorded)
study = cache(records.study)


@cache
def level(panel, held="mve"):
    return monthly.summarise(monthly.recorded(panel, held=held))


@cache
def gap(panel, first, second):
    return runs(panel)[first].compare(runs(panel)[second])


def lead(panel, first, second, measure):
    return side(gap(panel, first, second).loc[measure])


def sides(rows):
    return {side(row) for _, row in rows.iterrows()}


@cache
def intervals(panel):
    return verdicts.intervals(study(panel))


def of(panel, measure):
    return intervals(panel).xs(measure, level="measure")


def net_sides(panel, held="mve"):
    returns = [result.monthly["mve_net_return"] for result in runs(panel, held=held).values()]
    return {side(sharpe_of(one)) for one in returns}


def test_every_model_of_the_headline_is_recorded_on_every_main_panel():
    for panel in MAIN:
        assert level(panel, "unit").loc[HEADLINE, "net_sharpe"].notna().all()


def test_the_first_page():
    says = page("start")
    says(
        "COCO beats the paper's benchmark on every panel",
        *(lead(panel, "coco-paper", "equal-weights", "score_gain") == 1 for panel in MAIN),
    )
    says(
        "far below the best risk models, on the most traded stocks too",
        *(lead(p, "skfolio-timed", "coco-paper", "score_gain") == 1 for p in STOCKS),
    )
    says("No model there differs significantly from zero", net_sides("most-traded") == {0})
    says("a somewhat safer portfolio", lead("stocks", "chosen", "fama-macbeth", RISK) == -1)
    says(
        "the average scores about as well as Hybrid",
        *(abs(gap(p, "average", "hybrid").loc["score_gain", "estimate"]) < 0.02 for p in STOCKS),
    )
    says(
        "the average has the best score of all models, though we cannot tell it from Hybrid's",
        level("moscow")["score_gain"].idxmax() == "average",
        lead("moscow", "average", "hybrid", "score_gain") == 0,
    )
    says(
        "the highest Sharpe ratio that we recorded",
        level("stocks")["net_sharpe"].idxmax() == "additive",
    )
    others = [panel for panel in MAIN if panel != "stocks"]
    says(
        "elsewhere we cannot tell", *(lead(p, "chosen", "fama-macbeth", RISK) == 0 for p in others)
    )
    says(
        "Hybrid or the average has the best score everywhere",
        {level(panel)["score_gain"].idxmax() for panel in MAIN} <= {"hybrid", "average"},
    )


def test_the_data():
    says = page("data")
    stocks, french, moscow = (study(name).sizes for name in records.PANELS)
    jump = stocks.diff().idxmax()
    says("from 1985 to 2017", list(stocks.index.year[[0, -1]]) == [1985, 2017])
    says("from 1963 to 2025", list(french.index.year[[0, -1]]) == [1963, 2025])
    says("October 2013 to June 2026", len(moscow) == 153, moscow.index[-1].year == 2026)
    says(
        "a few hundred stocks to thousands in 2005",
        jump.year == 2005 and stocks.shift()[jump] < 500 and stocks[jump] > 2000,
    )


def test_statistical_performance():
    says, stocks = page("statistical_performance"), study("stocks")
    says(
        "So does every interval on Moscow",
        sides(of("stocks", "r2")) == sides(of("moscow", "r2")) == {0},
    )
    says("none differs from zero", sides(of("stocks", "r2_second")) == {0})
    calm = Study(stocks.monthly.drop(pd.Timestamp("2009-04-30")), stocks.sizes, stocks.manifest)
    before, after = (one.summary().loc[("cosine", 20), "r2_second"] for one in (stocks, calm))
    says("without April 2009, the cosine kernel's is far lower", after < before / 2)
    says("On Moscow every model beats the benchmark", sides(of("moscow", "r2_second")) == {1})
    says("every model beats the benchmark, by", sides(of("stocks", "score_gain")) == {1})
    says("significant for every model too", sides(of("moscow", "score_gain")) == {1})
    highest = verdicts.between_ranks(stocks, [(20, 40)]).xs("score_gain", level="measure")
    says("no gain from raising $m$ from 20 to 40", 1 not in sides(highest))
    gains = [level(p).loc[["common-correlation", "coco-paper"], "score_gain"] for p in STOCKS]
    says("already earns more than half of that gain", *(a > b / 2 for a, b in gains))
    equal = 12**0.5 * stocks.backtest("cosine", 5).monthly["equal_return"].std()
    says(
        "are mostly more volatile than equal weights", (stocks.summary()[RISK] > equal).mean() > 0.5
    )
    share = of("stocks", "factor_share")
    says("cannot say on which side of 25%", ((share["low"] < 0.25) & (share["high"] > 0.25)).all())
    higher = of("moscow", "factor_share")["estimate"] > share["estimate"].drop(40, level="rank")
    says("Moscow's is higher", higher.all())
    coverage = records.table("coverage/backtests.csv", "months", "measure").filter(like="one")
    by_blocks = coverage.filter(like="by blocks", axis=0)
    says("cover too seldom", (by_blocks.min(axis=1) < 0.85).all())


def test_asset_pricing():
    says = page("asset_pricing")
    leads = {name: verdicts.over_equal_weights(study(name)) for name in records.PANELS}
    realised = study("stocks").intervals().xs("sharpe", level="measure")
    predicted = study("stocks").summary()["predicted_sharpe"]
    says("above the whole interval", (predicted > realised["high"]).all())
    says("none differs significantly from 1/N's", sides(leads["stocks"]) == {0})
    says(
        "one of the eight models beats 1/N",
        sorted(leads["french"].apply(side, axis=1)) == [0] * 7 + [1],
    )
    says("Every model's lead over 1/N is significant", sides(leads["moscow"]) == {1})
    intercepts = [verdicts.intercepts(records.regressions(n, "hac")) for n in ("stocks", "moscow")]
    says("every intercept is positive", *((rows["estimate"] > 0).all() for rows in intercepts))
    coverage = records.table("coverage/backtests.csv", "months", "measure").loc[297].min(axis=1)
    says("covers the truth too seldom", (coverage[["intercept", "factor_fit"]] < 0.85).all())


def test_the_scorecard():
    says = page("scorecard")
    cards = {n: claims.card(claims.Evidence(study(n)), n != "french") for n in records.PANELS}
    found = pd.DataFrame(cards).map(lambda finding: finding and finding.verdict)
    holds, differs = found == verdicts.HOLDS, found == verdicts.DIFFERS
    says("on all three recorded panels", holds.loc["The score beats the benchmark's"].all())
    says(
        "Moscow supports two more",
        holds["moscow"].sum() == 3,
        holds.loc[["R²,² is positive", "Realised Sharpe is above 1/N's"], "moscow"].all(),
    )
    says(
        "One claim differs there",
        differs.sum(axis=None) == 1,
        differs.loc["Total R² is 10% to 15%", "moscow"],
    )
    says("too noisy to tell", (found["stocks"] == verdicts.UNSURE).mean() > 0.5)
    says("It is on our US stocks too", (claims.gains_by_stretch(study("stocks")) > 0).all())


def test_the_revisions_steps():
    says = page("revision")
    r2 = [runs("stocks")[key].intervals().loc["r2"] for key in ("chosen", "coco-paper")]
    says("neither differs significantly from zero", *(side(row) == 0 for row in r2))
    says(
        "we cannot tell the two Sharpe ratios apart, and COCO's is the higher",
        lead("moscow", "chosen", "coco-paper", "net_sharpe") == 0,
        gap("moscow", "chosen", "coco-paper").loc["net_sharpe", "estimate"] < 0,
    )
    ratio = level("stocks")["risk_ratio"]
    says("makes hedges look too good", ratio["corrected"] > ratio["fama-macbeth"] > ratio["floor"])
    says("leave the score where it was", lead("stocks", "floor", "fama-macbeth", "score_gain") == 0)
    says("CMK adds little", lead("stocks", "chosen", "fama-macbeth", "net_sharpe") == 0)
    measures = ["score_gain", "net_sharpe", RISK]
    says(
        "we cannot tell their scores or Sharpe ratios apart, and CMK's safest portfolio is safer",
        [lead("stocks", "chosen", "ipca", measure) for measure in measures] == [0, 0, -1],
    )
    says(
        "IPCA has the better score and the better Sharpe ratio",
        *(lead("moscow", "ipca", "chosen", measure) == 1 for measure in measures[:2]),
    )
    market = "approximate-factor-timed"
    says(
        "still builds safer portfolios",
        *(lead(p, "past", market, RISK) == 1 for p in ("stocks", "french")),
    )
    says("its Sharpe ratio is far lower", lead("stocks", "past", market, "net_sharpe") == 1)


def test_the_revisions_simulation_and_failures():
    says = page("revision")
    errors = records.table("revision/simulation/errors.csv", "loss", "length")
    says("a little smaller at every length", errors.loc["ratio", "mean"].between(0.7, 1).all())
    counts = records.table("revision/simulation/factors.csv", "length", "floor", "penalty")
    right = counts.loc[108, 0].query("three >= 0.95").index
    says("A wide range of penalties", right.max() > 5 * right.min())
    rolling = records.table("revision/simulation/rolling.csv", "features", "rank", "measure")
    behind = -rolling.xs("score_gain", level="measure")["estimate"]
    says("within 0.01 of the true moments'", behind["exact", "20"] < 0.01)
    says(
        "falls further behind",
        min(behind["exact", "5"], behind["omitted", "20"]) > behind["exact", "20"],
    )
    says("clearly below the true one", side(rolling.loc["exact", "20", "sharpe"]) == -1)

    months = runs("french")["chosen"].monthly
    worst = months.loc[months["mve_return"].idxmin()]
    says("the difference is very uncertain", lead("french", "chosen", "floor", "net_sharpe") == 0)
    says(
        "left no factor at all",
        worst["factors"] == 0,
        worst["mve_gross"] > 5 * months["mve_gross"].median(),
    )
    says(
        "does little to the Sharpe ratio",
        abs(gap("stocks", "chosen", "floor").loc["net_sharpe", "estimate"]) < 0.1,
    )
    net = level("french")["net_sharpe"]
    says(
        "Choosing the floor alone costs nearly as much",
        abs(net["floor-chosen"] - net["chosen"]) < 0.05,
    )
    says("tames such months", level("french", "umve").loc["chosen", "net_sharpe"] > net["chosen"])
    says("earns less after costs than equal weights", net["chosen"] < net["equal-weights"])


def test_trading():
    says = page("trading")
    stocks = {model: trading.returns("stocks", model) for model in trading.MODELS}
    moscow = {model: trading.returns("moscow", model) for model in trading.MODELS}
    late, early = stocks["chosen"].loc["2006-04":], stocks["chosen"].loc[:"2006-03"]

    def ratio(returns):
        return sharpe_of(returns)["estimate"]

    says("loses most of it too", ratio(late["four_fifths"]) < ratio(late["all"]) / 2)
    says(
        "the liquid stocks earned well",
        side(sharpe_of(early["most"])) == 1,
        early["held"][:-1].max() < 500,
    )
    says("says little either way", side(sharpe_of(moscow["chosen"]["most"])) == 0)
    says(
        "that interval holds zero too",
        *(side(sharpe_of(late[way])) == 0 for way in ("all_tiered", "all_careful")),
    )
    says(
        "changes next to nothing",
        abs(ratio(late["most_careful"]) - ratio(late["most_tiered"])) < 0.1,
    )
    flat, tiered, careful = (
        ratio(moscow["chosen"][w]) for w in ("all", "all_tiered", "all_careful")
    )
    says("over a third of CMK's Sharpe ratio", tiered < flat * 2 / 3, tiered < careful < flat)

    alphas = trading.alphas("chosen", {way: way for way in late.filter(like="sort_")})
    later, whole = alphas["Later"], alphas["All months"]
    says("With equal weights, yes", sides(whole.loc["sort_equal"]) == {1})
    before, after = (
        later.loc[(way, "stocks"), "estimate"] for way in ("sort_equal", "sort_equal_tiered")
    )
    says("tiered costs take most of it", after < before / 2)
    says(
        "neither has one that we can find",
        sides(later.loc["sort_volume"]) == sides(whole.loc["sort_volume"]) == {0},
    )
    says("show one by volume", side(alphas["Earlier"].loc["sort_volume", "stocks"]) == 1)

    equal = records.table("moscow/equal_weights.csv")
    bias = equal["survivors"] - equal["all"]
    says("About three points a year", round(1200 * mean_of(bias)["estimate"]) == 3)
    says("Most of that lies in the first five years", bias[:60].sum() > bias.sum() / 2)
    added = pd.concat({key: trading.survivorship(key) for key in HEADLINE}).swaplevel()
    says("nothing that we can detect", sides(added.loc["net_sharpe"]) == {0})
    says("gain nothing, and some lose", sides(added.loc["annual_mean"]) == {0, -1})

    ways = ["most", "most_tiered", "most_careful"]
    says(
        "none has a Sharpe ratio that differs significantly from zero",
        *(
            side(sharpe_of(one.loc["2006-04":, way])) == 0
            for one in stocks.values()
            for way in ways
        ),
    )
    says(
        "the US ratios stay significant", *(side(sharpe_of(stocks["chosen"][w])) == 1 for w in ways)
    )
    says("Moscow's survives them", side(whole.loc["sort_equal_tiered", "moscow"]) == 1)
    since = {model: one.loc["2006-04":] for model, one in stocks.items()}
    says(
        "a significant part in the most liquid tier",
        side(sharpe_of(since["past"]["Over $10m"])) == 1,
    )
    tiered = pd.Series({model: ratio(one["all_tiered"]) for model, one in since.items()})
    says("Our own models suffer most", set(tiered.nsmallest(2).index) == {"past", "average"})
    says("Average makes a significant loss", side(sharpe_of(since["average"]["all_tiered"])) == -1)
    says("most models understate", (level("most-traded")["risk_ratio"] > 1).mean() > 0.5)
    ours = [moscow["past"], moscow["average"]]
    says(
        "keep a significant Sharpe ratio",
        *(side(sharpe_of(one["all_tiered"])) == 1 for one in ours),
    )
    says("no longer significant on the 50", *(side(sharpe_of(one["most"])) == 0 for one in ours))


@pytest.mark.parametrize("panel", trading.PANELS)
@pytest.mark.parametrize("model", trading.MODELS)
def test_the_chapter_on_trading_starts_from_the_contests_run(panel, model):
    contest = runs(panel)[model].monthly["mve_net_return"]
    assert trading.returns(panel, model)["all"].tolist() == pytest.approx(
        contest.tolist(), abs=2e-4
    )


def test_the_comparison():
    says = page("comparison")
    gain = level("stocks")["score_gain"]
    says("more than twice COCO's whole lead", gain.max() > 3 * gain["coco-paper"])
    says(
        "riskier than it predicts on every panel",
        *(level(p).loc["coco-paper", "risk_ratio"] > 1.2 for p in MAIN),
    )
    helped = (level("stocks", "unit") - level("stocks")).loc[HEADLINE, "net_sharpe"]
    says(
        "The convention matters most for COCO",
        set(helped.nlargest(2).index) == {"coco-paper", "coco-idiosyncratic"},
    )
    says(
        "under either convention",
        net_sides("most-traded") == net_sides("most-traded", "unit") == {0},
    )

    found = pd.concat({h: daily.against_the_best("hybrid", h) for h in daily.HORIZONS.values()})
    scores = found.xs("score", level="measure").apply(side, axis=1)
    says("It is never significantly behind", scores.min() == 0)
    says("better with many stocks", scores.filter(regex="stocks-b|stocks-a'").min() == 1)
    says(
        "nowhere significantly higher",
        1 not in sides(found.xs("volatility_change", level="measure")),
    )
    ratios = daily.calibration("hybrid", 21).xs("least", level="measure")
    says(
        "understates that portfolio's risk for the early",
        ratios.loc["portfolios-early (set aside)", "low"] > 1,
    )


def test_hybrid_against_the_best_of_all_other_models():
    says, measures = page("comparison"), ["score_gain", RISK, "net_sharpe"]
    leads = {
        panel: monthly.against_the_best(runs(panel), "hybrid", measures, without=["average"])
        for panel in [*MAIN, *SET_ASIDE]
    }
    score, risk, net = (pd.concat(leads).xs(measure, level=1) for measure in measures)
    says(
        "Its score is the highest on all eight panels",
        len(score) == 8,
        (score["estimate"] > 0).all(),
    )
    sure = score.index[score["low"] > 0].tolist()
    says(
        "significant only on three panels of US stocks",
        sure == ["stocks", "most-traded", "drawn-1000-few"],
    )
    says("On none can we tell its least volatility", sides(risk) == {0})
    says("nowhere the highest", (net["estimate"] < 0).all())
    behind = net.loc[net["high"] < 0, "peer"].to_dict()
    says("It is significantly behind", behind == {"stocks": "additive", "french": "nonlinear"})


def test_the_average():
    says = page("comparison")
    scores = [gap(panel, "average", "hybrid").loc["score_gain"] for panel in [*MAIN, *SET_ASIDE]]
    says("It does not raise the score", 1 not in map(side, scores))
    for panel in STOCKS:
        average, hybrid = (monthly.surprise(runs(panel)[key]) for key in ("average", "hybrid"))
        says("both know their own risk", side(average - 1) == 0, side(hybrid - 1) == 0)
        says("above Hybrid's", gap(panel, "average", "hybrid").loc["net_sharpe", "estimate"] > 0)
        says(
            "within 0.02 of Hybrid's",
            abs(gap(panel, "average", "hybrid").loc["score_gain", "estimate"]) < 0.02,
        )
        says(
            "close to CMK's", abs(gap(panel, "average", "past").loc["net_sharpe", "estimate"]) < 0.2
        )
    small = ["size-profitability", "beta-accruals-few", "traded-100"]
    says(
        "Hybrid alone scores better",
        *(lead(p, "hybrid", "average", "score_gain") == 1 for p in small),
    )
