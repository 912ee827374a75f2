"""Spatial regressions: formulas, fits, tests and comparisons."""
