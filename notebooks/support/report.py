"""The report's earlier address. `python -m coco_book.report` is the same command."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

if __name__ == "__main__":
    from coco_book.report.page import main

    main()
