"""Find the table in a grid of cells, and turn it into labelled values."""
