"""Regressions whose coefficients vary over the map: by regime, or from area to area."""
