"""What models of flows are made of: the pairs, their terms, the fit and its tests."""
