"""Simulated data, and the studies that `geoproj init` writes."""
