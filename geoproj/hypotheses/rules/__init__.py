"""The rules by which observed tables and targets become rates for every projected year."""
