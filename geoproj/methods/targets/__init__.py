"""Bring a parent, and with it the sum of its areas, to the targets that a study states."""
