"""From files and frames to a panel."""

from coco._io.panel import Panel
