"""Whole studies, made from what the statistical offices publish."""
