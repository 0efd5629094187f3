"""Record the 2026 revision's simulation in book/results/revision/simulation. It needs no data."""

import pandas as pd

from coco import CMK, backtest
from coco_book.evidence.records import record
from coco_book.methods.revision_population import RevisionPopulation, replications

REPLICATIONS = 2000
MONTHS, TRAIN, RANKS = 720, 108, (5, 10, 20)
MEASURES = ["score_gain", "r2", "sharpe", "min_variance_volatility"]


def rolling(misspecified: bool) -> pd.DataFrame:
    """CMK's measures minus those of the true moments, on one long sample."""
    population = RevisionPopulation.drawn(misspecified)
    panel = population.sample(MONTHS, seed=REPLICATIONS)
    truth = backtest(population, panel, TRAIN, validation=0)
    tables = {"truth": truth.intervals()}
    for rank in RANKS:
        result = backtest(CMK(rank, constant=False), panel, TRAIN, validation=0)
        tables[str(rank)] = result.compare(truth)
    return pd.concat({key: table.loc[MEASURES] for key, table in tables.items()})


def main() -> None:
    both = {"exact": rolling(False), "omitted": rolling(True)}
    record(
        pd.concat(both, names=["features", "rank", "measure"]), "revision/simulation/rolling.csv", 6
    )
    errors, factors = replications(REPLICATIONS, n_jobs=-1)
    record(errors, "revision/simulation/errors.csv", 6)
    record(factors, "revision/simulation/factors.csv", 6)


if __name__ == "__main__":
    main()
