"""A remembered call is reused only while nothing that it depends on has changed."""

import pytest
from helpers import make_panel

from coco import COCO, RankWarning, backtest
from coco_book.running import cache


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_CACHE", tmp_path)
    return lambda: len(list(tmp_path.glob("*/*")))


def test_every_argument_counts_but_the_workers(saved):
    call, panel = cache.remembered(backtest), make_panel()
    first = call(COCO(rank=2), panel, 8)
    assert call(COCO(rank=2), make_panel(), train=8, n_jobs=2).monthly.equals(first.monthly)
    assert saved() == 1
    call(COCO(rank=2, seed=1), panel, 8)
    call(COCO(rank=2), make_panel(noise=0.051), 8)
    call(COCO(rank=2), panel, 9)
    assert saved() == 4
    call(COCO(lambda a, b: a @ b.T, rank=2), panel, 8)
    assert saved() == 4


def test_warnings_are_repeated(saved):
    for _ in range(2):
        with pytest.warns(RankWarning):
            cache.remembered(backtest)(COCO("cosine", 9), make_panel(), 8)
    assert saved() == 1


def test_nothing_is_kept_once_the_code_differs_from_what_was_loaded(saved, monkeypatch):
    monkeypatch.setattr(cache, "_code_key", lambda: "edited")
    cache.remembered(backtest)(COCO(rank=2), make_panel(), 8)
    assert saved() == 0
