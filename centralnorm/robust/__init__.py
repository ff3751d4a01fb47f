"""Robust location, scale and covariance: arrays in, arrays out."""

from centralnorm.common.memory import keep_freed_memory

keep_freed_memory()
