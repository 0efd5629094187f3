"""From files and frames to a panel."""
