"""Estimates between counts, and the revision of a projection by later ones."""
