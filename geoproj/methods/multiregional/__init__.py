"""The multiregional method: all areas at once, from stated hypotheses."""
