"""Households, pupils, workers and any other figure that is a table of rates times the people."""
