"""Maps of the flows between areas, for print and interactive."""
