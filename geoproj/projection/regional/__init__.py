"""The multiregional method: hypotheses become rates, and all areas are projected at once."""
