"""The recorded runs: they open, they are consistent, and the code still produces them."""

import pandas as pd
import pytest
from helpers import ROOT, needs_data, quietly
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import COCO, Study, run_study
from coco.datasets._catalogue import DATASETS

RESULTS = ROOT / "book" / "results"


@pytest.fixture(scope="module", params=["stocks", "french"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def panel(name):
    if DATASETS[name].source()["sha256"] != Study.load(RESULTS / name).manifest["data"]["sha256"]:
        pytest.skip("the data folder holds other files than the recorded run used")
    return quietly(DATASETS[name].load)


def test_the_summary_follows_from_the_months(name):
    recorded = pd.read_csv(RESULTS / name / "summary.csv", index_col=[0, 1])
    assert_allclose(Study.load(RESULTS / name).summary(), recorded, rtol=1e-9)


@needs_data
def test_some_windows_are_recomputed(name, panel):
    recorded = Study.load(RESULTS / name).monthly.drop(columns="iterations")
    again = quietly(run_study, panel, COCO(floors=DATASETS[name].floors), step=95).monthly
    expected = recorded.loc[again.index.unique()]
    assert_frame_equal(again[recorded.columns], expected, rtol=1e-5, check_index_type=False)
