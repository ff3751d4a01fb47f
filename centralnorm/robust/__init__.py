"""Robust location, scale and covariance: arrays in, arrays out."""
