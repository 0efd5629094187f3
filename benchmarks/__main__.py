"""Run the benchmarks named, or all of them, and record the figures for the book."""

import json
import sys
from pathlib import Path

from benchmarks.cases import CASES
from benchmarks.measure import machine

RECORD = Path(__file__).parents[1] / "book" / "results" / "benchmarks.json"

if __name__ == "__main__":
    names = sys.argv[1:] or list(CASES)
    if not set(names) <= set(CASES):
        sys.exit(f"The benchmarks are {', '.join(CASES)}.")
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if record.get("machine") != machine():  # figures of two machines must not share one table
        record = {"machine": machine()}
    for name in names:
        record[name] = CASES[name]()
        print(name, record[name], flush=True)
        RECORD.write_text(json.dumps(record, indent=2) + "\n")
