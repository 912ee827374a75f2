"""Decide what columns and labels mean: areas, years, sexes and ages."""
