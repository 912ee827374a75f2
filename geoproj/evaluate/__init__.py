"""Back-tests, and the intervals that are calibrated on them."""
