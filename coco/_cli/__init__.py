"""The command line, `python -m coco`."""
