"""Fit the constants of the forecast, and score each data set with those fitted without it."""
