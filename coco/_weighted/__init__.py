"""The variant behind `COCO(weighted=True)`. It is this package's own, and not the paper's."""
