"""A parent's future: forecast from its areas' past, or followed as the user gave it."""
