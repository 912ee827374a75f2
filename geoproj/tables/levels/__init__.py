"""The stage that tells the levels of area in a table apart, so that nobody counts twice."""
