"""Decide which column is the area, the year, the sex, the age and the value."""
