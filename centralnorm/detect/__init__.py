"""Detectors of outlying cells and rows."""
