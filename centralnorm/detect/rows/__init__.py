"""The row score of `OutlierDetector`: its statistics, their limits, and their combination."""
