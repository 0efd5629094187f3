"""Record one common correlation on the months and assets of the paper's study of the stocks."""

from coco import backtest, datasets
from coco_book.evidence.records import record
from coco_book.methods.peers.common_correlation import CommonCorrelation

if __name__ == "__main__":
    result = backtest(CommonCorrelation(), datasets.stocks(), train=96, validation=1)
    record(
        result.monthly[["assets", "score", "score_benchmark"]], "stocks/common_correlation.csv", 8
    )
