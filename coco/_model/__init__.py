"""COCO and CMK as users hold them, and their model files."""
