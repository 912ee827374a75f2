"""Files to tidy frames. This is the only layer that guesses."""
