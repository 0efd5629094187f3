"""Run the benchmarks named, or all of them, and record the figures for the book."""

import argparse
import json
from collections.abc import Callable

from coco_book.recording.speed.cases import CASES
from coco_book.recording.speed.measure import machine
from coco_book.recording.speed.revision import revision, revision_scaling
from coco_book.recording.speed.runs import RUNS, code_of, forecast_against_skfolio, report
from coco_book.running.settings import RESULTS

RECORD = RESULTS / "benchmarks.json"


def main() -> None:
    benchmarks: dict[str, Callable[[], dict[str, float]]] = {**CASES, **RUNS}
    benchmarks |= {
        case.__name__: case
        for case in (forecast_against_skfolio, report, revision, revision_scaling)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(benchmarks))
    parser.add_argument("--against", metavar="COMMIT", help="also time its code on the whole runs")
    args = parser.parse_args()
    if not set(args.names) <= set(benchmarks):
        parser.error(f"The benchmarks are {', '.join(benchmarks)}.")

    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for name in args.names or benchmarks:
        print(name, figures := benchmarks[name](), flush=True)
        record[name] = figures | {"machine": machine()}
        if args.against and name in RUNS:
            with code_of(args.against) as code:
                theirs = RUNS[name](code)
            ratio = theirs["seconds"] / record[name]["seconds"]
            print(f"{args.against} takes {ratio:.2f} times as long:", theirs, flush=True)
            record[name]["against"] = {"commit": args.against} | theirs
        RECORD.write_text(json.dumps(record, indent=2) + "\n")


if __name__ == "__main__":
    main()
