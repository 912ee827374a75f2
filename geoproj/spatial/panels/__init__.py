"""Regressions on several periods of the same areas."""
