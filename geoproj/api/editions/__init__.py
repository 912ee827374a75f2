"""Compare two editions of a projection: read them, match their areas, and split the gap."""
