"""Files to tidy tables. This is the only layer that guesses."""
