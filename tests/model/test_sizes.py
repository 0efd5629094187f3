"""Sizes that no machine could serve are refused before any work."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_panel

from coco import (
    COCO,
    FeatureMap,
    InputError,
    Panel,
    RankWarning,
    datasets,
    read_panel,
    run_study,
    simulate,
)

PANEL = make_panel(months=100, assets=(100, 100), covariates=12)
WIDE = FeatureMap(lambda z: np.ones((len(z), 100_000)))


@pytest.mark.parametrize(
    "work",
    [
        lambda: COCO(rank=10**6).fit(PANEL),
        lambda: COCO(rank=9000).fit(PANEL),
        lambda: COCO(rank=10**4, diagonal=True).fit(make_panel(months=2000, assets=(5, 5))),
        lambda: COCO(idiosyncratic_rank=10**6).fit(PANEL),
        lambda: COCO(WIDE, diagonal=True).fit(PANEL),
        lambda: COCO(idiosyncratic_kernel=WIDE).fit(PANEL),
        lambda: run_study(PANEL, n_jobs=10**6),
        lambda: simulate(PANEL, COCO("cosine", 3), lengths=[10, 10**12]),
        lambda: simulate(PANEL, COCO("cosine", 3), replications=10**12),
        lambda: datasets.synthetic(months=10**9),
        lambda: datasets.synthetic(peak=10**9),
    ],
)
def test_huge_sizes_are_refused(work):
    with pytest.raises(InputError, match="Lower|at most"):
        work()


def test_a_study_of_too_high_a_rank_begins_no_folder(tmp_path):
    with pytest.raises(InputError, match="limited to rank 120"):
        run_study(PANEL, ranks=[5, 500], folder=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_a_high_rank_is_fine_where_the_kernel_has_few_dimensions():
    with pytest.warns(RankWarning, match="from 500 to 12"):
        COCO("cosine", 500).fit(PANEL)


@pytest.mark.slow
def test_20_000_columns_are_refused(tmp_path):
    frame = pd.DataFrame(np.ones((2, 20_000))).add_prefix("c").assign(date=0, asset=[1, 2], ret=0)
    frame.to_csv(tmp_path / "panel.csv", index=False)
    for work in lambda: read_panel(tmp_path / "panel.csv"), lambda: Panel.from_frame(frame):
        with pytest.raises(InputError, match="limit is 5,000"):
            work()
