"""What the book needs beyond `coco`, which it uses as any reader would. It is no stable interface.

A folder imports only from those above it:

- `methods`: peers, literal formulas and made-up populations. They read no file and draw nothing.
- `running`: a build's settings, its data and its cache.
- `evidence`: the recorded runs, and the verdicts that they can carry.
- `presentation`: tables, figures, and numbers in prose.
- `report`: the page about a reader's file. Nothing imports it but its chapter.
- `recording`: the scripts that write the recorded runs, and the benchmarks.
"""
